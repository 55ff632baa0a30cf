{# A parallel sum of doubles differs in its last digits from run to run; one of decimals does not. #}
{% macro exact_sum(expression) -%}
    sum(({{ expression }})::decimal(38, 8))::double
{%- endmacro %}

{% macro weighted_mean(value, weight) -%}
    {{ exact_sum(value ~ ' * ' ~ weight) }}
    / nullif({{ exact_sum('if(' ~ value ~ ' is null, 0, ' ~ weight ~ ')') }}, 0)
{%- endmacro %}

{# Empty if any part is, because the sum of the rest would pass for the whole. #}
{% macro complete_sum(value) -%}
    if(count({{ value }}) = count(*), {{ exact_sum(value) }}, null)
{%- endmacro %}
