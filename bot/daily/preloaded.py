"""What the workers of a run have loaded before they are forked. The run itself does without the PDF's library."""

from epiboletim.bot.system.memory import import_for_good

import_for_good("epiboletim.bot.system.preloaded")
import_for_good("epiboletim.bot.daily.tasks")
import_for_good("epiboletim.reports.edition.pdf")
