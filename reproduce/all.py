"""Figs. 6 to 14, Tables II and III, and the check of the propositions. They share their trials."""

import npradar.one_thread

import fig_clutter
import fig_mixture
import fig_par
import fig_policy
import fig_propositions
import fig_spectrum
import fig_training

from npradar.experiments import Study, run_script

SCRIPTS = (fig_policy, fig_training, fig_clutter, fig_mixture, fig_par, fig_spectrum)


def main(study: Study) -> None:
    for script in (*SCRIPTS, fig_propositions):
        script.main(study)


if __name__ == "__main__":
    run_script(main, __doc__, share_trials=True)
