from ._files import fetch as fetch
from ._latin_square import latin_square as latin_square
from ._simulate_arrays import simulate_arrays as simulate_arrays
from ._simulate_length_series import simulate_length_series as simulate_length_series
from ._simulate_spikes import simulate_spikes as simulate_spikes
from ._write_simulated import write_simulated_arrays as write_simulated_arrays
