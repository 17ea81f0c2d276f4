"""One data set for BI tools from one or more stored studies. docs/loading.md describes it."""

from .publishing import Published, publish_studies
