"""From a part to its S-parameters or resonances, through openEMS."""
