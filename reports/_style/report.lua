-- What both renderers do to a report: lift the run's title and banners to the top, free the
-- sections that cells wrote, drop any heading that this run leaves with nothing under it, and set
-- reference points as symbols.

local found = { banners = pandoc.Blocks({}) }

local function lift(div)
  if div.classes:includes("report-title") then
    found.title, found.subtitle = div.content[1].content, div.content[2].content
    return {}
  elseif div.classes:includes("banner") then
    if FORMAT == "docx" then
      div.attributes["custom-style"] = div.classes:includes("severe") and "Severe Banner" or "Banner"
    end
    found.banners:insert(div)
    return {}
  elseif div.classes:includes("cell-output-markdown") or div.classes:includes("cell") then
    return div.content -- a heading inside a div would be missing from the contents
  end
end

local function without_empty_sections(blocks)
  local kept = pandoc.Blocks({})
  for i = #blocks, 1, -1 do
    local block, after = blocks[i], kept[1]
    local ends = after == nil or (after.t == "Header" and after.level <= (block.level or 0))
    if not (block.t == "Header" and ends) then
      kept:insert(1, block)
    end
  end
  return kept
end

local function below_title(header)
  header.level = math.max(header.level, 2)
  return header
end

-- B_MSY and its kin, where they stand as words and not within a longer name.
local function as_symbols(letters, subscripts)
  return function(word)
    local parts, from = pandoc.Inlines({}), 1
    for first, letter, subscript, after in word.text:gmatch("()" .. letters .. "_(%w+)%f[^%w_]()") do
      if subscripts[subscript] then
        parts:extend({ pandoc.Str(word.text:sub(from, first - 1) .. letter), pandoc.Subscript(subscript) })
        from = after
      end
    end
    parts:insert(pandoc.Str(word.text:sub(from)))
    return from > 1 and parts or nil
  end
end

function Pandoc(doc)
  if doc.meta.bibliography then -- the list is filled in later, and its heading must stay
    local placed = false
    doc.blocks:walk({ Div = function(div) placed = placed or div.identifier == "refs" end })
    doc.blocks:extend(placed and {} or { pandoc.Div({}, { id = "refs" }) })
  end
  doc.blocks = without_empty_sections(doc.blocks:walk({ Div = lift, Header = below_title }))
  doc.blocks = doc.blocks:walk({ Str = as_symbols("%f[%w_]([BF])", { MSY = true, SPR = true, ["0"] = true }) })
  doc.blocks = doc.blocks:walk({ Str = as_symbols("(σ)", { R = true }) })
  if pandoc.utils.stringify(doc.meta.title or "auto") == "auto" then
    doc.meta.title = found.title
  end
  doc.meta.subtitle = doc.meta.subtitle or found.subtitle
  if FORMAT == "docx" then
    doc.blocks = found.banners .. doc.blocks
  else
    doc.meta.banners = found.banners
    doc.meta.pagetitle = pandoc.Inlines({ pandoc.Str(pandoc.utils.stringify(doc.meta.title or "")) })
  end
  return doc
end
