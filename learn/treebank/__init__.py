"""From treebanks to grammars, and the accuracy of their trees."""
