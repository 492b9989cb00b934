use super::picture::Picture;
pub fn svg(picture: &Picture) -> String {
    let dot = picture.dot().replace("\\l", "\\n");
    let graph = layout::gv::DotParser::new(&dot).process().unwrap();
    let mut builder = layout::gv::GraphBuilder::new();
    builder.visit_graph(&graph);
    let mut writer = layout::backends::svg::SVGWriter::new();
    builder.get().do_it(false, false, false, &mut writer);
    writer.finalize()
}
