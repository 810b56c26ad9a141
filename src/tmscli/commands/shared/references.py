"""The works that methods may cite. A sentence cites one as ``Name (year)`` or ``Name, year``."""

import re

# The paper behind each preset.
PAPERS = {
    "hussain": "Hussain and Quentin (2022)",
    "ermolova": "Ermolova et al. (2024)",
    "gordon": "Gordon et al. (2021)",
    "schaworonkow": "Schaworonkow et al. (2019)",
}
REFERENCES = {
    "Awiszus, 2003": "Awiszus F (2003). TMS and threshold hunting. Suppl Clin Neurophysiol "
    "56:13-23.",
    "Barachant et al., 2013": "Barachant A, Bonnet S, Congedo M, Jutten C (2013). Classification "
    "of covariance matrices using a Riemannian-based kernel for BCI applications. Neurocomputing "
    "112:172-178.",
    "Benjamini and Hochberg, 1995": "Benjamini Y, Hochberg Y (1995). Controlling the false "
    "discovery rate: a practical and powerful approach to multiple testing. J R Stat Soc B "
    "57:289-300.",
    "Ermolova et al., 2024": "Ermolova M, Metsomaa J, Belardinelli P, Zrenner C, Ziemann U "
    "(2024). Blindly separated spontaneous network-level oscillations predict corticospinal "
    "excitability. J Neural Eng. doi:10.1088/1741-2552/ad5404",
    "Falzon et al., 2012": "Falzon O, Camilleri KP, Muscat J (2012). The analytic common spatial "
    "patterns method for EEG-based BCI data. J Neural Eng 9:045009.",
    "Goetz et al., 2019": "Goetz SM, Alavi SMM, Deng ZD, Peterchev AV (2019). Statistical model "
    "of motor-evoked potentials. IEEE Trans Neural Syst Rehabil Eng 27:1539-1545.",
    "Gordon et al., 2021": "Gordon PC, Dörre S, Belardinelli P, Stenroos M, Zrenner B, Ziemann U, "
    "Zrenner C (2021). Prefrontal theta-phase synchronized brain stimulation with real-time "
    "EEG-triggered TMS. Front Hum Neurosci 15:691821.",
    "Hussain and Quentin, 2022": "Hussain S, Quentin R (2022). Decoding personalized motor "
    "cortical excitability states from human electroencephalography. Preprint, hal-03633757.",
    "Nikulin et al., 2011": "Nikulin VV, Nolte G, Curio G (2011). A novel method for reliable and "
    "fast extraction of neuronal EEG/MEG oscillations on the basis of spatio-spectral "
    "decomposition. NeuroImage 55:1528-1535.",
    "Schaworonkow et al., 2019": "Schaworonkow N, Triesch J, Ziemann U, Zrenner C (2019). "
    "EEG-triggered TMS reveals stronger brain state-dependent modulation of motor evoked "
    "potentials at weaker stimulation intensities. Brain Stimul.",
    "Schreglmann et al., 2021": "Schreglmann SR et al. (2021). Non-invasive suppression of "
    "essential tremor via phase-locked disruption of its temporal coherence. Nat Commun 12:363.",
    "Shirinpour et al., 2020": "Shirinpour S, Alekseichuk I, Mantell K, Opitz A (2020). "
    "Experimental evaluation of methods for real-time EEG phase-specific transcranial magnetic "
    "stimulation. J Neural Eng 17:046002.",
    "Snoek et al., 2019": "Snoek L, Miletić S, Scholte HS (2019). How to control for confounds in "
    "decoding analyses of neuroimaging data. NeuroImage 184:741-760.",
    "Van Veen et al., 1997": "Van Veen BD, van Drongelen W, Yuchtman M, Suzuki A (1997). "
    "Localization of brain electrical activity via linearly constrained minimum variance spatial "
    "filtering. IEEE Trans Biomed Eng 44:867-880.",
    "Wang et al., 2020": "Wang G, Sarkar A, Carbonetto P, Stephens M (2020). A simple new "
    "approach to variable selection in regression, with application to genetic fine mapping. J R "
    "Stat Soc B 82:1273-1300.",
    "Wen and Liu, 2016": "Wen H, Liu Z (2016). Separating fractal and oscillatory components in "
    "the power spectrum of neurophysiological signal. Brain Topogr 29:13-26.",
    "Wodeyar et al., 2021": "Wodeyar A, Schatza M, Widge AS, Eden UT, Kramer MA (2021). A state "
    "space modeling approach to real-time phase estimation. eLife 10:e68803.",
    "Zrenner et al., 2018": "Zrenner C, Desideri D, Belardinelli P, Ziemann U (2018). Real-time "
    "EEG-defined excitability states determine efficacy of TMS-induced plasticity in human motor "
    "cortex. Brain Stimul 11:374-389.",
}


def cited_in(text: str) -> list[str]:
    """The full reference of each work that a text cites, in alphabetical order."""
    plain = re.sub(r" \((\d{4})\)", r", \1", text)
    return sorted(full for short, full in REFERENCES.items() if short in plain)
