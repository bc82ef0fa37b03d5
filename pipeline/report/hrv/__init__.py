"""The tables of HRV by stage → what people read. A study's report holds the same."""
