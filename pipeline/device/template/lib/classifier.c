/* Features -> a score from 0 to 1. */
#include "model.h"

#if BS_TREES

float bs_score(const float *features)
{
    uint32_t total = 0;
    for (int k = 0; k < BS_TREES; k++) {
        const bs_node *tree = bs_nodes + bs_roots[k];
        unsigned at = 0;
        while (at < BS_LEAF) {
            const bs_node *node = tree + at;
            at = features[node->feature] <= node->threshold ? node->left : node->right;
        }
        total += at - BS_LEAF;
    }
    return (float)total / ((float)BS_TREES * BS_LEAF_SCALE);
}

#else

float bs_score(const float *features)
{
    const int part = features[bs_switch] > 0;
    float margin = bs_intercepts[part];
    for (int k = 0; k < BS_FEATURES; k++)
        margin += bs_weights[part][k] * (features[k] - bs_centres[k]);
    return 1 / (1 + expf(-margin));
}

#endif
