"""What `fastenh.exposure` needs beside the engine: scikit-image's ways with types, bins and clipped counts."""
