"""The words that people use to name columns and to mark outcomes."""

import re

from poi_bayes.families.base import words

# Column names. Under the first set yes means that the unit failed; under the others, the opposite.
FAILED = words("failed failure failures fail fails event events отказ отказал отказы событие")
CENSORED = words(
    "censored suspended suspension running survived цензурировано цензурирован цензурированный "
    "цензурированные приостановлено приостановлен приостановка"
)
PASSED = words("passed pass success successful hit ok успех успешно попадание")
# 1 is a failure under these, but a lone F is a failure too, not "false".
STATE = words("status state статус состояние")
# Which way these run depends on the family.
RESULT = words("result outcome результат исход")
UNCLEAR = words(
    "cens cen censor censoring censorship uncensored cnsr delta flag indicator цензура "
    "цензурирование ценз признак"
)
FILLER = words("is was has did right flag indicator code unit test of признак")
COUNT = words("quantity qty n count freq frequency weight weights количество кол во число")
IDENTIFIER = words(
    "id no nr num number index idx row unit item sample specimen serial sn test run trial series "
    "obs case part batch lot group site line machine station operator shift stage year date name "
    "unnamed № номер п пп образец изделие дата партия серия"
)
UNITS = words("h hr hrs hours s min days km m mm cycles ч час часы часов с мин сут км м мм")
PRIOR = words("prior априорная априорный")
TOTALS = words("total totals sum subtotal mean average avg median итого всего сумма среднее summe")

# Cells.
YES = words("1 yes y true t да д истина ja wahr")
NO = words("0 no n false нет н ложь nein falsch")
FAILURE_WORDS = words("f fail failed failure dead broken miss event отказ отказал о промах неудача")
RUNNING_WORDS = words(
    "s c rc suspended suspension susp censored running survived alive working ok приостановлен "
    "приостановлено приостановка цензурировано цензурирован работает исправен п ц"
)
SUCCESS_WORDS = words("s p pass passed success succeeded hit ok good успех успешно годен попадание")


def tokens(name: str) -> list[str]:
    """A column's name as lower-case words, without a note such as (yes/no)."""
    name = re.sub(r"(?i)\((?:y/n|yes/no|0/1|1/0|t/f|true/false|f/s|да/нет)\)", "", name)
    if re.fullmatch(r"[A-Za-z][a-z]+(?:[A-Z][a-z]+)+", name):
        name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[^\W_]+|№", name.casefold().replace("#", "№"))


def is_outcome(cell: str) -> bool:
    return cell.casefold() in YES | NO | FAILURE_WORDS | RUNNING_WORDS | SUCCESS_WORDS
