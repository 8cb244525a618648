"""Methods that compare a pixel with the histograms around it: CLAHE, ACE and Weber contrast."""
