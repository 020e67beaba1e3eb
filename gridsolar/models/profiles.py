"""The profiles that spread a day over its hours. kernels/hourly/profiles.py has the equations."""

from dataclasses import dataclass

from gridsolar.errors import GridsolarError
from gridsolar.kernels.hourly import profiles
from gridsolar.keywords import option

DEFAULT_PROFILE = "collares_pereira_rabl_1979"


@dataclass(frozen=True)
class Profile:
    id: str
    ratio: profiles.Ratio
    citation: str
    needs_noon_share: bool = False


_KAPLANIS = "Kaplanis (2006), Renewable Energy 31, 781-790"
PROFILES = {
    profile.id: profile
    for profile in (
        Profile(
            "jain_1984",
            profiles.jain_1984,
            "Jain (1984), Solar & Wind Technology 1, 123-134",
            needs_noon_share=True,
        ),
        Profile(
            "baig_1991",
            profiles.baig_1991,
            "Baig et al. (1991), Renewable Energy 1, 119-123",
            needs_noon_share=True,
        ),
        Profile("kaplanis_2006_gauss_1", profiles.kaplanis_2006_gauss_1, _KAPLANIS),
        Profile("kaplanis_2006_gauss_2", profiles.kaplanis_2006_gauss_2, _KAPLANIS),
        Profile("kaplanis_2006_cosine", profiles.liu_jordan_1960, _KAPLANIS),
        Profile(
            "collares_pereira_rabl_1979",
            profiles.collares_pereira_rabl_1979,
            "Collares-Pereira and Rabl (1979), Solar Energy 22, 155-164",
        ),
    )
}


def get_profile(name: str) -> Profile:
    key = str(name).lower().replace("-", "_")
    if key not in PROFILES:
        raise GridsolarError(
            f"There is no profile {name!r}. {option('profile')} takes {', '.join(PROFILES)}."
        )
    return PROFILES[key]
