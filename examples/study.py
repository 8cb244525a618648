"""Compare a method of your own with ours, on dark pictures that have good twins: python study.py dark/ good/"""

import sys

import numpy as np

import fastenh


def square_root(image):
    return np.rint(255 * np.sqrt(image / 255)).astype(np.uint8)


rows = fastenh.compare(
    sys.argv[1],
    {"square root": square_root, "clahe": "clahe:clip=2|4", "relight": fastenh.Relight()},
    references=sys.argv[2],
    measures=["ssim"],
    output=["table.tex", "sheet.png"],
)
for row in rows:
    print(row["image"], row["method"], row.get("error") or f"{row['psnr']:.1f} dB")
