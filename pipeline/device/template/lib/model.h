/* The steps from a beat to a verdict, and the arrays of model.c. */
#ifndef BEATSTRESS_MODEL_H
#define BEATSTRESS_MODEL_H

#include "beatstress.h"

/* Each says whether the beat has features, and fills them. */
bool bs_hbm(const bs_beat *beat, float *features);
bool bs_reactivity(bs_reactions *state, const bs_beat *beat, float *features);
uint8_t bs_baseline_state(const bs_reactions *state, int64_t time_us);
float bs_score(const float *features);
/* It takes the verdict's state as given, and fills the rest. */
void bs_judge(bs_alarms *state, int64_t time_us, float score, beatstress_verdict *verdict);

/* A branch leads to the node of that number in its tree, or is BS_LEAF plus a scaled score. */
#define BS_LEAF 8192u
#define BS_LEAF_SCALE 4096
typedef struct {
    float threshold;
    unsigned feature : 4, left : 14, right : 14;
} bs_node;

extern const uint32_t bs_roots[];
extern const bs_node bs_nodes[];

/* A linear model has two parts. The second applies if the feature `bs_switch` is above 0. */
extern const int bs_switch;
extern const float bs_centres[BS_FEATURES], bs_weights[2][BS_FEATURES], bs_intercepts[2];

#endif
