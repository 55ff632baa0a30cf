"""The broad sector of an activity, from the names that IBGE and NEREUS give activities."""

import re

from fne_platform.sources.reader import normalize

# How a normalised name starts. A name that is not here is left for the user to place.
_BEGINNINGS = {
    "farming": "farming|agropecuaria|agricultur|pecuaria|producao_florestal|silvicultura|pesca",
    "mining": "mining|mineracao|(industrias?_)?extrativa|extracao_de_(carvao|petroleo|miner)",
    "manufacturing": (
        "manufacturing|(industrias?_de_)?transformacao|outras_industrias|fabricacao|abate"
        "|(outros_)?produtos_alimentares|confeccao|impressao|refino|producao_de_ferro|metalurgia"
        "|maquinas_e_equipamentos|manutencao_reparacao_e_instalacao"
    ),
    "utilities": (
        "utilities|siup|eletricidade|energia_eletrica|agua_esgoto|servicos_industriais_de_util"
        "|producao_e_distribuicao_de_eletricidade"
    ),
    "construction": "construction|construcao",
    "trade": "trade|comercio(?!_e_servicos$)",
    "transport": "transport($|e|ation)|armazenamento|armazenagem",
    "services": (
        "services|(outros_)?servicos($|_domesticos|_de_arquitetura|_de_informacao)"
        "|outras_atividades_(de_servicos|profissionais|administrativas)"
        "|atividades_(de_televisao|de_vigilancia|financeiras|imobiliarias|juridicas|cientificas"
        "|profissionais|administrativas|artisticas)"
        "|alojamento|alimentacao|edicao|telecomunicacoes|informacao|desenvolvimento_de_sistemas"
        "|intermediacao|alugueis|administracao|public_administration|educacao|saude|artes_"
        "|organizacoes_associativas"
    ),
}


def broad_sector(activity: str) -> str | None:
    name = normalize(activity)
    return next((sector for sector, start in _BEGINNINGS.items() if re.match(start, name)), None)


def is_government(activity: str) -> bool:
    return normalize(activity).startswith(("administracao", "public_administration"))
