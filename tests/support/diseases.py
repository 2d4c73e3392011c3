from epiboletim.forecasting.epidemic.disease import Delay, Disease

COVID = Disease(
    generation_interval=Delay(5.2, 2.8),
    case_to_death=Delay(14, 9),
    case_to_admission=Delay(3, 3),
    ward_stay=Delay(9, 7),
    icu_stay=Delay(11, 9),
    recovery_days=14,
    ward_share=0.05,
    icu_share=0.025,
)
