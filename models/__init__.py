"""The offline trainer: data sets, classifiers, evaluation and the papers."""
