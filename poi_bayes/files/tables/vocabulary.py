"""The words that people use to name columns and to mark outcomes."""

import re

from poi_bayes.families.base import words

# Column names. Under the first set yes means that the unit failed; under the others, the opposite.
FAILED = words("failed failure failures fail fails event events отказ отказал отказы событие")
CENSORED = words(
    "censored suspended suspension suspensions susp running survived цензурировано цензурирован "
    "цензурированный цензурированные приостановлено приостановлен приостановка"
)
PASSED = words("passed pass success successful hit ok good успех успешно попадание")
# 1 is a failure under these, but a lone F is a failure too, not "false".
STATE = words("status state статус состояние")
# Which way these run depends on the family.
RESULT = words("result outcome результат исход")
UNCLEAR = words(
    "cens cen censor censoring censorship uncensored cnsr delta flag indicator цензура "
    "цензурирование ценз признак"
)
FILLER = words("is was has did right flag indicator code unit test of признак")
COUNT = words("quantity qty n count counts freq frequency количество кол во число")
COUNTED = words("units items pcs pieces шт штук изделий образцов")
NUMBER = words("number no num №")
DEFECTS = words("defects defective defectives rejects rejected misses отказов брак")
PLURALS = DEFECTS | words("failures fails events successes passes hits отказы успехи успехов")
RATES = words("rate rates percent pct probability ratio доля процент")
NEGATIONS = words("not non не")
STARTS = words("start started begin timestamp начало")
# Names under which a column of two values is likely to say how each unit ended.
ENDINGS = RESULT | words(
    "condition end ended dead died broken zustand ausfall état etat défaillance panne "
    "estado fallo stato guasto отказа отказов"
)
IDENTIFIER = words(
    "id no nr num number index idx row unit item sample specimen serial sn test run trial "
    "series obs case part batch lot group site line rig bench machine station operator shift "
    "stage year date name unnamed № номер п пп образец изделие дата партия серия"
)
UNITS = words("h hr hrs hours s min days km m mm cycles ч час часы часов с мин сут км м мм")
PRIOR = words("prior априорная априорный")
TOTALS = words("total totals subtotal sum итого всего сумма gesamt summe")
STATISTICS = words("mean average avg median mtbf mttf std stdev sd count min max среднее средняя")

# Cells.
YES = words("1 yes y true t да д истина ja wahr vrai oui verdadero sí")
NO = words("0 no n false нет н ложь nein falsch faux non falso")
FAILURE_WORDS = words(
    "f exact fail failed failure dead broken miss event nok ng брак отказ отказал о промах неудача"
)
RUNNING_WORDS = words(
    "s c rc right suspended suspension susp censored running survived alive working ok "
    "приостановлен приостановлено приостановка цензурировано цензурирован работает исправен п ц"
)
SUCCESS_WORDS = words("s p pass passed success succeeded hit ok good успех успешно годен попадание")


# Phrases in a remark that say that a unit had not failed.
STILL_RUNNING = re.compile(
    r"running|in service|not fail|no fail|n't fail|suspend|censor|incomplete|"
    r"не отказ|без отказ|снят|приостанов"
)


def tokens(name: str) -> list[str]:
    """A column's name as lower-case words, without a note such as (yes/no)."""
    name = re.sub(r"(?i)\((?:y/n|yes/no|0/1|1/0|t/f|true/false|f/s|да/нет)\)", "", name)
    if re.fullmatch(r"[A-Za-z][a-z]+(?:[A-Z][a-z]+)+", name):
        name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[^\W_]+|№", name.casefold().replace("#", "№").replace("%", " percent "))


def is_outcome(cell: str) -> bool:
    return cell.casefold() in YES | NO | FAILURE_WORDS | RUNNING_WORDS | SUCCESS_WORDS
