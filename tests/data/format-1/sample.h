/* A codebook written by hwctl, format_version 1.
   Volts are reverse bias at the diode.
   Codes hold only for the boards, ranges and amplifiers that they were made for. */
#ifndef HWCTL_SAMPLE_H
#define HWCTL_SAMPLE_H

#include <stdint.h>

#define SAMPLE_NAME "sample"
#define SAMPLE_DIODE "SMV1231"
#define SAMPLE_BOARD_1 "sample, 0 to 5 V"
#define SAMPLE_FREQUENCY_HZ 2450000000.0
#define SAMPLE_BEAMS 3
#define SAMPLE_ELEMENTS 2
#define SAMPLE_FEEDS 1

static const float sample_angle_deg[SAMPLE_BEAMS] = {
    0.0f,
    30.0f,
    180.0f,
};

static const float sample_gain_db[SAMPLE_BEAMS] = {
    6.3768858f,
    5.1817507f,
    6.2258487f,
};

static const int32_t sample_codes[SAMPLE_BEAMS][SAMPLE_ELEMENTS] = {
    {3890, 394},
    {3890, 79},
    {160, 3890},
};

static const float sample_volts[SAMPLE_BEAMS][SAMPLE_ELEMENTS] = {
    {14.2490842f, 1.4432234f},
    {14.2490842f, 0.2893773f},
    {0.5860806f, 14.2490842f},
};

static const float sample_reactances_ohm[SAMPLE_BEAMS][SAMPLE_ELEMENTS] = {
    {-121.5042653f, -27.6232747f},
    {-121.5042653f, -15.0827924f},
    {-20.6761509f, -109.2766883f},
};

static const float sample_weights_re[SAMPLE_BEAMS][SAMPLE_FEEDS] = {
    {1.0f},
    {1.0f},
    {1.0f},
};

static const float sample_weights_im[SAMPLE_BEAMS][SAMPLE_FEEDS] = {
    {0.0f},
    {0.0f},
    {0.0f},
};

static const int32_t sample_boards[SAMPLE_ELEMENTS] = {
    1,
    1,
};

static const int32_t sample_channels[SAMPLE_ELEMENTS] = {
    1,
    2,
};

static const float sample_amplifier_gains[SAMPLE_ELEMENTS] = {
    3.0f,
    3.0f,
};

static const float sample_offset_volts[SAMPLE_ELEMENTS] = {
    0.0f,
    0.0f,
};

#endif
