"""Published cases set against the models, with the methods that each subject's cases name."""
