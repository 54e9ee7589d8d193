"""Compiling sketches for an Uno with Debian's avr-gcc and Arduino core, and the simavr harness with gcc."""

import atexit
import ctypes
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

from tests.places import missing

ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
CORE, SPI = ARDUINO / "cores/arduino", ARDUINO / "libraries/SPI/src"
CORE_FILES = [
    *("main.cpp", "abi.cpp", "Print.cpp", "Stream.cpp", "HardwareSerial.cpp", "HardwareSerial0.cpp"),
    *("hooks.c", "wiring.c", "wiring_digital.c", "wiring_analog.c"),
]
FLAGS = [
    *("-mmcu=atmega328p", "-DF_CPU=16000000L", "-DARDUINO=10819", "-Os", "-ffunction-sections"),
    *("-fdata-sections", f"-I{CORE}", f"-I{SPI}", f"-I{ARDUINO / 'variants/standard'}"),
]
CPP = ["-std=gnu++11", "-fno-exceptions", "-fno-threadsafe-statics"]


def run(*command):
    done = subprocess.run(command, cwd=workshop(), capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


@cache
def workshop():
    tools = all(map(shutil.which, ("avr-g++", "gcc")))
    if not (tools and CORE.is_dir() and Path("/usr/include/simavr/sim_avr.h").is_file()):
        missing("needs Debian's gcc, gcc-avr, avr-libc, arduino-core-avr, simavr and libsimavr-dev")
    folder = Path(tempfile.mkdtemp(prefix="hwctl-avr-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@cache
def core_archive():
    sources = [*(CORE / name for name in CORE_FILES), SPI / "SPI.cpp"]
    run("avr-gcc", *FLAGS, "-c", *(path for path in sources if path.suffix == ".c"))
    run("avr-g++", *FLAGS, *CPP, "-c", *(path for path in sources if path.suffix == ".cpp"))
    run("avr-ar", "rcs", "core.a", *(f"{path.stem}.o" for path in sources))
    return "core.a"


@cache
def compiled(sketch):
    """The flash image of a sketch's text, and the bytes of RAM that it takes. A warning fails."""
    (workshop() / "sketch.cpp").write_text(f"#include <Arduino.h>\n{sketch}", encoding="utf-8")
    strict = ["-Wall", "-Wextra", "-Werror", "-Wl,--gc-sections"]
    run("avr-g++", *FLAGS, *CPP, *strict, "sketch.cpp", core_archive(), "-o", "sketch.elf")
    run("avr-objcopy", "-O", "binary", "-R", ".eeprom", "sketch.elf", "sketch.bin")
    _, data, zeroed = map(int, run("avr-size", "sketch.elf").splitlines()[1].split()[:3])
    return (workshop() / "sketch.bin").read_bytes(), data + zeroed


@cache
def harness():
    run("gcc", "-O2", "-shared", "-fPIC", Path(__file__).with_name("uno.c"), "-lsimavr", "-o", "uno.so")
    library = ctypes.CDLL(str(workshop() / "uno.so"))
    library.uno_new.restype = ctypes.c_void_p
    return library
