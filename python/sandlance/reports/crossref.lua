-- Quarto's numbered figures, tables and equations, its cross-references and its callouts, for
-- plain Pandoc.

local NAMES = { fig = "Figure", tbl = "Table", eq = "Equation", sec = "Section" }
local counts, numbers = {}, {}

local function kind_of(id)
  local kind = id:match("^(%a+)%-")
  return NAMES[kind] and kind
end

local function count(id)
  local kind = kind_of(id)
  counts[kind] = (counts[kind] or 0) + 1
  numbers[id] = tostring(counts[kind])
  return numbers[id]
end

local function name(id)
  return NAMES[kind_of(id)] .. "\u{a0}" .. numbers[id]
end

local function numbered(id, caption)
  count(id)
  return pandoc.Blocks({ pandoc.Plain({ pandoc.Str(name(id) .. ":"), pandoc.Space() } .. caption) })
end

local function figure(element)
  if kind_of(element.identifier) == "fig" then
    local caption = pandoc.utils.blocks_to_inlines(element.caption.long)
    element.caption.long = numbered(element.identifier, caption)
    return element
  end
end

local function described(image)
  if image.attributes["fig-alt"] then
    image.caption, image.attributes["fig-alt"] = image.attributes["fig-alt"], nil
    return image
  end
end

local function captioned(element)
  local caption, id = pandoc.utils.blocks_to_inlines(element.caption.long), element.identifier
  if id == "" and #caption > 0 then -- before 3.8, Pandoc leaves the label in the caption
    id = pandoc.utils.stringify(caption[#caption]):match("^{#(tbl%-.+)}$") or ""
    caption[#caption] = id == "" and caption[#caption] or nil
  end
  if kind_of(id) ~= "tbl" then
    return nil
  end
  local blocks = numbered(id, caption)
  if FORMAT == "docx" then
    element.identifier, element.caption.long = id, blocks
    return element
  end
  element.identifier, element.caption.long = "", {}
  local function raw(html) return pandoc.RawBlock("html", html) end
  return pandoc.Div(
    { raw("<figure><figcaption>"), blocks[1], raw("</figcaption>"), element, raw("</figure>") }, { id = id }
  )
end

local function equations(inlines)
  for i = 1, #inlines do
    local math, gap = inlines[i], inlines[i + 1]
    if math and math.t == "Math" and math.mathtype == "DisplayMath" and gap then
      local at = gap.t == "Space" and i + 2 or i + 1
      local id = inlines[at] and inlines[at].t == "Str" and inlines[at].text:match("^{#(eq%-.+)}$")
      if id then
        math.text = math.text .. " \\qquad(" .. count(id) .. ")"
        inlines[i] = pandoc.Span({ math }, { id = id })
        for _ = i + 1, at do inlines:remove(i + 1) end
      end
    end
  end
  return inlines
end

local function callout(div)
  local kind = table.concat(div.classes, " "):match("callout%-(%a+)")
  if kind then
    local first = div.content[1]
    local title = first and first.t == "Header" and div.content:remove(1).content
      or div.attributes.title or kind:gsub("^%l", string.upper)
    div.content:insert(1, pandoc.Para({ pandoc.Strong(title) }))
    return pandoc.Div(div.content, { class = "callout" })
  end
end

local levels = {}
local function section(header)
  if not header.classes:includes("unnumbered") then
    local depth = header.level - 1 -- the title is the only first-level heading
    for i = 1, 6 do
      levels[i] = i > depth and 0 or (levels[i] or 0) + (i == depth and 1 or 0)
    end
    numbers[header.identifier] = table.concat(levels, ".", 1, depth)
  end
end

local function reference(cite)
  local links = pandoc.Inlines({})
  for i, citation in ipairs(cite.citations) do
    local id = citation.id:gsub("^%u", string.lower)
    if not kind_of(id) then
      return nil
    elseif not numbers[id] then
      io.stderr:write("Unable to resolve crossref @" .. id .. "\n")
      return {}
    end
    links:extend(i > 1 and { pandoc.Str(","), pandoc.Space() } or {})
    links:insert(pandoc.Link(citation.mode == "SuppressAuthor" and numbers[id] or name(id), "#" .. id))
  end
  return links
end

return {
  { Div = callout },
  { Figure = figure, Image = described, Table = captioned, Inlines = equations, Header = section },
  { Cite = reference },
}
