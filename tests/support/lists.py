"""Small line lists in the systems' layouts, and the files that they come in."""

import io
import struct
import zipfile

import pandas as pd

from epiboletim.bot.places.names import STATES

VARGINHA, LAVRAS = "317070", "313820"
NOTIFICATION = {
    "NM_PACIENT": "Nome Sigiloso",
    "ID_AGRAVO": "A90",
    "DT_NOTIFIC": "2024-03-18",
    "SG_UF_NOT": "31",
    "ID_MUNICIP": VARGINHA,
    "DT_SIN_PRI": "2024-03-14",
    "NU_IDADE_N": "4029",
    "SG_UF": "31",
    "ID_MN_RESI": VARGINHA,
    "HOSPITALIZ": "",
    "DT_INTERNA": "",
    "CLASSI_FIN": "10",
    "EVOLUCAO": "1",
    "DT_OBITO": "",
    "DT_ENCERRA": "",
    "NDUPLIC_N": "",
    "DT_DIGITA": "2024-03-25",
}


def notifications(patients):
    """Each patient is a dictionary of the columns that differ from a recovered dengue case in Varginha."""
    return pd.DataFrame([NOTIFICATION | patient for patient in patients])


def sinan(patients):
    return notifications(patients).to_csv(index=False)


def living_in(town, notified_in=None):
    notifier = notified_in or town
    return {"ID_MN_RESI": town, "SG_UF": town[:2], "ID_MUNICIP": notifier, "SG_UF_NOT": notifier[:2]}


def ill_on(onset, entered=None):
    return {"DT_SIN_PRI": str(onset), "DT_NOTIFIC": str(onset), "DT_DIGITA": str(entered or onset)}


def nationwide(without=(), **columns):
    """A patient in each of four towns of every state."""
    states = [state for state in STATES if state.id not in without]
    return [living_in(f"{state.code}{n:04}") | columns for state in states for n in range(1, 5)]


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def dbf(frame, encoding="cp1252", deleted=(), decimals=0):
    """dBASE III. Columns named DT_... or DATA are dates, given in ISO; numeric columns are numbers."""
    fields, columns = [], []
    for name in frame:
        if name.startswith(("DT_", "DATA")):
            kind, cells = b"D", [str(day).replace("-", "").encode().ljust(8) for day in frame[name]]
        elif pd.api.types.is_numeric_dtype(frame[name]):
            kind, cells = b"N", [f"{number:12.{decimals}f}".encode() for number in frame[name]]
        else:
            kind, cells = b"C", [text.encode(encoding) for text in frame[name]]
        size = max(1, *map(len, cells))
        fields.append(struct.pack("<11sc4xBB14x", name.encode(encoding), kind, size, decimals * (kind == b"N")))
        columns.append([cell.ljust(size) for cell in cells])
    records = [(b"*" if n in deleted else b" ") + b"".join(row) for n, row in enumerate(zip(*columns, strict=True))]
    start = struct.pack("<4BIHH20x", 3, 124, 3, 25, len(records), 33 + 32 * len(fields), len(records[0]))
    return b"".join([start, *fields, b"\r", *records, b"\x1a"])


def dbc(plain):
    """Only as well compressed as a test needs: three bytes that repeat the three before them become a copy."""
    size = int.from_bytes(plain[8:10], "little")
    data, bits, n = plain[size:], [], 0
    while n < len(data):
        is_copy = n >= 3 and data[n : n + 3] == data[n - 3 : n]
        bits.append("1" + "11" + "11" + "010000" if is_copy else "0" + f"{data[n]:08b}"[::-1])
        n += 3 if is_copy else 1
    stream = "".join([*bits, "1" + "0000000" + "11111111"])
    return plain[:size] + bytes(4) + b"\x00\x06" + int(stream[::-1], 2).to_bytes((len(stream) + 7) // 8, "little")


def esus_public(patients):
    """As OpenDataSUS has it from 2022. The usual patient has a positive test, and has not been closed."""
    usual = {
        "sintomas": "Tosse, Febre",
        "estado": "Minas Gerais",
        "estadoIBGE": "MG",
        "municipio": "Varginha",
        "municipioIBGE": "3170701",
        "estadoNotificacao": "Minas Gerais",
        "municipioNotificacao": "Varginha",
        "municipioNotificacaoIBGE": "3170701",
        "evolucaoCaso": "",
        "classificacaoFinal": "",
        "excluido": "False",
        "dataNotificacao": "2024-03-18",
        "dataInicioSintomas": "2024-03-14",
        "dataEncerramento": "",
        "codigoResultadoTeste1": "1",
        "codigoResultadoTeste2": "",
        "idade": "29.0",
    }
    return pd.DataFrame([usual | patient for patient in patients]).to_csv(sep=";", index=False)


def esus_export(patients):
    """As the system exports it to an office: names for codes, and labels for headers."""
    usual = {
        "Estado da Notificação": "Minas Gerais",
        "Município da Notificação": "Três Corações",
        "Estado de Residência": "Minas Gerais",
        "Município de Residência": "Três Corações",
        "Data de Nascimento": "15/03/1959",
        "Nome Completo": "Nome Sigiloso",
        "Data da Notificação": "18/03/2024",
        "Data do início dos sintomas": "14/03/2024",
        "Resultado RT-PCR": "",
        "Resultado Sorológico IgG": "",
        "Resultado Rápido antígeno": "Reagente",
        "Evolução Caso": "",
        "Data de encerramento": "",
        "Classificação Final": "",
    }
    return pd.DataFrame([usual | patient for patient in patients]).to_csv(sep=";", index=False)
