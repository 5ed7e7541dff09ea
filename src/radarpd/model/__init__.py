"""The statistical model: parameters, correlation, texture laws and moments."""
