"""What the sources report for their own private recordings. Nothing here was measured by us."""

from pipeline.report.tables.display import Display, Line
from pipeline.rounding import MISSING

_NOT_GIVEN = [MISSING] * 3

PUBLISHED = Display(
    "published",
    "Published values, for comparison (other subjects; not measured here)",
    [
        "Method",
        "Accuracy",
        "Precision",
        "Recall",
        "F1",
        "AUROC",
        "D (%)",
        "Window (s)",
        "Resolution (s)",
    ],
    {
        "Patent, Tables II and III: firefighters": [
            Line.of("HBM", "0.837", "0.703", "0.595", "0.628", "0.845", "1.55", "0.79", "0.79"),
            Line.of("W-HRV", "0.928", "0.865", "0.800", "0.814", "0.958", "2.03", "80", "16"),
        ],
        "Patent, Tables II and III: air traffic controllers": [
            Line.of("HBM", "0.861", "0.711", "0.527", "0.590", "0.833", "5.32", "0.76", "0.76"),
            Line.of("W-HRV", "0.906", "0.889", "0.817", "0.845", "0.956", "3.88", "80", "16"),
        ],
        "Conference paper, Table III": [
            Line.of("HBM", "0.90", "0.87", "0.56", "0.64", "0.95", *_NOT_GIVEN),
            Line.of("W-HRV", "0.90", "0.82", "0.69", "0.74", "0.93", *_NOT_GIVEN),
        ],
    },
    "Cunha and Paiva, 'Method and device for detecting stress using beat-to-beat ECG features', "
    "EP 3 449 828 A1; Axman, Paiva, de La Torre and Cunha, 'Beat-to-beat ECG Features for Time "
    "Resolution Improvements in Stress Detection', 2017. Both use shuffled folds, so compare them "
    "with the shuffled rows only.",
)
