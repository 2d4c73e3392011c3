{% import "alert.html" as alerts %}
{% import "site/parts.html" as parts with context %}
{% set region = latest.summary.region %}
{% macro href(name) %}
{%- set target = paths.region_path(monitor.monitor, region.id, name) %}
{{- paths.address(operator.base_url, target) if operator.base_url else to(target) }}
{%- endmacro %}
{# The day's start in Brasília. A correction moves it by a second, so that feed readers notice. #}
{% macro instant(day, revision=1) %}{{ day }}T00:{{ "%02d:%02d" | format((revision - 1) // 60, (revision - 1) % 60) }}-03:00{% endmacro %}
<?xml version="1.0" encoding="utf-8"?>
<feed xmlns="http://www.w3.org/2005/Atom" xml:lang="pt-BR">
<id>{{ feed_id }}</id>
<title type="text">{% if simulated %}[Dados simulados] {% endif %}{{ monitor.title }} {{ region | in_place }}</title>
<subtitle type="text">Boletim epidemiológico: alerta, pico, óbitos e leitos</subtitle>
<updated>{{ instant(latest.date, latest.revision) }}</updated>
<author><name>{{ operator.name or "EpiBoletim" }}</name></author>
<generator>EpiBoletim</generator>
<link rel="self" type="application/atom+xml" href="{{ href(paths.FEED) }}"/>
<link rel="alternate" type="text/html" href="{{ href(paths.INDEX) }}"/>
{% for id, listing in entries %}
<entry>
<id>{{ id }}</id>
<title type="text">{{ listing.title_line }} ({{ listing.date | date }})</title>
<published>{{ instant(listing.date) }}</published>
<updated>{{ instant(listing.date, listing.revision) }}</updated>
<link rel="alternate" type="text/html" href="{{ href(listing.date ~ '/' ~ paths.INDEX) }}"/>
<link rel="enclosure" type="application/pdf" href="{{ href(listing.date ~ '/boletim.pdf') }}"/>
{% if listing.summary.alert %}<category term="{{ alerts.COLOUR[listing.summary.alert] }}" label="{{ alerts.name(listing.summary.alert) }}"/>
{% endif %}
<summary type="text">
{%- if listing.simulated %}Dados simulados. {% endif %}
{%- if listing.revision > 1 %}Edição corrigida. {% endif %}
{%- if listing.after_the_fact %}Edição retroativa, feita depois da data. {% endif %}
{%- if listing.summary.alert %}{{ alerts.name(listing.summary.alert) | upper_first }}. {{ parts.reason(listing.summary) | plain }} {% endif %}
{{- listing.headlines | join(" ") }}</summary>
</entry>
{% endfor %}
</feed>
