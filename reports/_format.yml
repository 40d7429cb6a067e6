# The options that every report shares. Both renderers read them.
lang: en
number-sections: true
filters:
  - _style/report.lua
execute:
  echo: false
  warning: false
  daemon: false # a kernel kept alive would go on reading the run before
format:
  html:
    theme: none
    minimal: true
    template: _style/page.html
    css: _style/report.css
    embed-resources: true
    html-math-method: mathml # needs no script, and so no network
    toc: true
    toc-depth: 3
  docx:
    toc: false
    shift-heading-level-by: -1
