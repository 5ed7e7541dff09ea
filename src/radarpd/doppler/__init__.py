"""From a Doppler filter's weights to the SIR and CNR at its output, for any table or detector."""

from radarpd.doppler.filtering import filtered
from radarpd.doppler.result import Filtered
from radarpd.doppler.weights import bank, canceller

__all__ = ["Filtered", "bank", "canceller", "filtered"]
