"""The SIR model with containment, imported cases and under-notification.

Reis, R. F. et al. (2020). Características da pandemia do COVID-19 e impacto das políticas de isolamento no Brasil,
Minas Gerais e Juiz de Fora. Universidade Federal de Juiz de Fora.
"""
