"""How well `select` re-ranks search hits at each weight of relevance, by real sentence embeddings.

The documents are the first sentences of the docstrings in some Python packages. A broad query is the mean of
the documents in a folder. Those are relevant to it, and their subtopics are their modules. A narrow query is
the first sentence of a module's docstring, whose classes and functions are the subtopics.

It needs kernel-sampling, onnxruntime, tokenizers 0.22, huggingface_hub, pyversity, SciPy and scikit-learn.
"""

import ast
import sysconfig
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import onnxruntime
import pyversity
from huggingface_hub import hf_hub_download
from numpy.typing import NDArray
from tokenizers import Tokenizer

import kernel_sampling as ks

MODEL = "Xenova/all-MiniLM-L6-v2"
HITS = 100
PICKS = 10
# Each further hit on a subtopic counts this share of the one before.
ALPHA = 0.5
# A query needs this many subtopics among its hits.
LEAST_SUBTOPICS = 3

Floats = NDArray[np.float32]
# A direction, and the subtopic of each relevant sentence.
Query = tuple[Floats, dict[int, str | None]]
Ranker = Callable[[Floats, Floats], NDArray[np.int64]]


@dataclass(frozen=True)
class Sentence:
    text: str
    module: Path
    # The class or function at the top of the module; None for the module's own.
    owner: str | None


@dataclass(frozen=True)
class Search:
    embeddings: Floats
    scores: Floats
    # None for a hit that is not relevant.
    subtopics: list[str | None]


def sentences(folder: Path) -> Iterator[Sentence]:
    skipped = {"test", "tests", "site-packages", "idlelib", "lib2to3", "encodings"}
    for path in sorted(folder.rglob("*.py")):
        if skipped & set(path.relative_to(folder).parts):
            continue
        module = ast.parse(path.read_bytes())
        nodes = [(getattr(top, "name", ""), node) for top in module.body for node in ast.walk(top)]
        for owner, node in [(None, module), *nodes]:
            if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
                words = (ast.get_docstring(node) or "").split("\n\n")[0].split(". ")[0].split()
                if len(words) >= 4:
                    yield Sentence(" ".join(words), path, owner)


def embed(texts: list[str]) -> Floats:
    tokenizer = Tokenizer.from_file(hf_hub_download(MODEL, "tokenizer.json"))
    tokenizer.enable_padding()
    tokenizer.enable_truncation(48)
    model = onnxruntime.InferenceSession(hf_hub_download(MODEL, "onnx/model.onnx"))

    embeddings = np.empty((len(texts), 384), np.float32)
    for batch in np.array_split(np.argsort([len(text) for text in texts]), len(texts) // 64 + 1):
        encoded = tokenizer.encode_batch([texts[i] for i in batch])
        ids = np.array([each.ids for each in encoded])
        mask = np.array([each.attention_mask for each in encoded])
        tokens = model.run(None, {"input_ids": ids, "attention_mask": mask, "token_type_ids": 0 * ids})[0]
        embeddings[batch] = (tokens * mask[..., None]).sum(axis=1)
    return embeddings / np.linalg.norm(embeddings, axis=1, keepdims=True)


def broad(found: list[Sentence], embeddings: Floats) -> Iterator[Query]:
    for folder in sorted({sentence.module.parent for sentence in found}):
        subtopics = {row: each.module.name for row, each in enumerate(found) if each.module.parent == folder}
        yield embeddings[list(subtopics)].mean(axis=0), subtopics


def narrow(found: list[Sentence], embeddings: Floats) -> Iterator[Query]:
    for summary, embedding in zip(found, embeddings, strict=True):
        if summary.owner is None:
            yield (
                embedding,
                {row: each.owner for row, each in enumerate(found) if each.module is summary.module},
            )


def searches(found: list[Sentence], embeddings: Floats, queries: Iterator[Query]) -> Iterator[Search]:
    documents = np.flatnonzero([sentence.owner is not None for sentence in found])
    for direction, relevant in queries:
        scores = embeddings @ direction / np.linalg.norm(direction)
        hits = documents[np.argsort(-scores[documents])[:HITS]]
        subtopics = [relevant.get(hit) for hit in hits]
        if len(set(subtopics) - {None}) >= LEAST_SUBTOPICS:
            yield Search(embeddings[hits], scores[hits], subtopics)


def alpha_dcg(search: Search, ranker: Ranker) -> float:
    seen: Counter[str] = Counter()
    total = 0.0
    for rank, hit in enumerate(ranker(search.embeddings, search.scores)):
        if (subtopic := search.subtopics[hit]) is not None:
            total += ALPHA ** seen[subtopic] / np.log2(rank + 2)
            seen[subtopic] += 1
    return total


def at_weight(weight: float) -> Ranker:
    return lambda embeddings, scores: ks.select(embeddings, PICKS, scores=scores, relevance=weight)


def report(queries: list[Search], rankers: dict[str, Ranker]) -> None:
    """Prints the mean α-DCG, and the standard error of its difference from the first ranker's."""
    values = np.array([[alpha_dcg(search, ranker) for search in queries] for ranker in rankers.values()])
    errors = np.std(values - values[0], axis=1) / np.sqrt(len(queries))
    for name, mean, error in zip(rankers, values.mean(axis=1), errors, strict=True):
        print(f"  {name:<18} {mean:.3f} ± {error:.3f}")


def main() -> None:
    rankers: dict[str, Ranker] = {
        "no re-ranking": lambda _, scores: np.argsort(-scores)[:PICKS],
        "pyversity's DPP": lambda e, scores: pyversity.diversify(e, scores, PICKS, strategy="dpp").indices,
        "select": lambda embeddings, scores: ks.select(embeddings, PICKS, scores=scores),
    }
    rankers |= {
        f"select at {weight}": at_weight(weight) for weight in [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.9]
    }

    packages = Path(sysconfig.get_path("purelib"))
    corpora = {
        "the standard library": [Path(sysconfig.get_path("stdlib"))],
        "SciPy and scikit-learn": [packages / "scipy", packages / "sklearn"],
    }
    for corpus, folders in corpora.items():
        found = [sentence for folder in folders for sentence in sentences(folder)]
        embeddings = embed([sentence.text for sentence in found])
        for kind in [broad, narrow]:
            queries = list(searches(found, embeddings, kind(found, embeddings)))
            print(f"{corpus}, {len(queries)} {kind.__name__} queries")
            report(queries, rankers)


if __name__ == "__main__":
    main()
