"""The types of the keywords. `write_keywords.py` makes this file from the engine's options."""

from collections.abc import Mapping, Sequence
from typing import Literal

from ._types import End, FoundHalos, Lassos, Numbers, Path, Quantity, Running, Said, Settings


class Reading(Running, total=False):
    where: str | Sequence[str] | None
    """Keeps the rows or cells for which a test is true, such as `fare > 0 and payment == 'card'`. Several must all
    hold."""
    define: Settings | None
    """Names an expression, as in `share=tip/fare`. An expression can also stand wherever a column is named."""
    unit: Settings | None
    """Converts a column or a variable, as in `t2m=degC`; `sst=K:degC` also says what it is stored in. For particles,
    `length` and `value` can be named too, and `a=0.5` or `h=0.7` gives a number that the file lacks."""
    sel: Settings | None
    """For a dimension of a grid, the coordinate, word or date to read, or `FIRST:LAST` with both ends."""
    delimiter: str | None
    """What lies between fields: one character, `tab`, or `space` for any run of blanks."""
    decimal: Literal["point", "comma"] | None
    """The decimal sign."""
    date_order: Literal["dmy", "mdy"] | None
    """Whether 01/02/2024 has the day or the month first."""
    last_year: int | None
    """The latest year that two digits can stand for. The default is the present one."""
    time_zone: str | None
    """The zone that times are shown in, and that those without one are in, such as `Europe/Oslo` or `+09:00`."""
    header: bool | None
    """Whether the first row names the columns."""
    skip_lines: int | None
    """The lines to ignore at the top of each text file."""
    encoding: str | None
    """The encoding of text, such as `windows-1250` or `shift_jis`."""
    sheet: str | float | None
    """The sheet of a workbook or the table of a FITS file, by its name or its number from 1. The default is the
    first."""
    alias: Settings | None
    """Other names for columns, as in `pos_x=x`, for the tools that look for `x`, `y`, `z`, `vx`, `mass` or `id`."""
    column_type: Settings | None
    """What columns are read as: `number`, `text`, `time`, `span`, `unix-s`, `unix-ms`, `unix-us` or `unix-ns`."""
    missing: str | float | Sequence[str | float] | None
    """Words or numbers that mean a missing value in every column."""
    order: Settings | None
    """The order of a column's categories, with commas between them."""
    single_file: bool | None
    """Reads only the files named, and not the other parts of their snapshot."""
    slice: Settings | None
    """For a dimension of a grid, the one index to read, or `FIRST:LAST` with both ends. They count from 0, or back from
    -1."""
    timeout: float | None
    """The seconds that a server may send nothing for, before it is asked once more. The default is 30."""
    cloud_metadata: bool | None
    """Asks the cloud's metadata service for the keys of an object store, if no variable of the environment gives
    any."""


class Figure(Reading, total=False):
    bare: bool | None
    """Draws the pixels alone, with no axes or legend."""
    scale: str | None
    """How values are spread over the colours. It is auto, linear, log, sqrt, asinh, equalised or power:EXPONENT."""
    colours: str | None
    """The colour map. It is viridis, inferno, magma, plasma, cividis, turbo, greys, blues, blue-red, brown-green or
    cyclic, with -r added to reverse one."""
    colour_range: Numbers | Sequence[float | str] | str | None
    """The values at the ends of the colour bar, or percentages of the pixels as in `2%:98%`."""
    colour_quantiles: str | None
    """The ends of the colours as percentiles of the pixels, such as `2%:98%` or `0:99%`. The colour range takes these
    too."""
    levels: float | Numbers | Sequence[str] | str | None
    """The edges of bands that each have one colour, in place of a smooth scale."""
    background: str | None
    """The colour of the page and of empty pixels. It is white, black, transparent, #rrggbb or #rrggbbaa."""
    text_size: int | None
    """The height of a line of text, from 6 to 160 pixels. The default is one that grows with the picture. It cannot be
    used with `width_mm` or `font_size`."""
    width_mm: float | None
    """The width of the whole figure on paper, in millimetres. It cannot be used with `text_size`."""
    font_size: float | None
    """The size of the text on paper, in points. The default is 8 with a `width_mm`. It cannot be used with
    `text_size`."""
    title: str | None
    """The text above the picture."""
    x_label: str | None
    """The name of the horizontal axis."""
    y_label: str | None
    """The name of the vertical axis."""
    value_label: str | None
    """The name of the colour bar."""


class Heatmap(Figure, total=False):
    x: str | int | None
    """The column across. The default is `x`, or else the longitude, or else a guess that is reported."""
    y: str | int | None
    """The column up. The default is `y`, or else the latitude, or else a guess that is reported."""
    weight: str | int | None
    """The column that is summed, averaged or compared."""
    statistic: Literal["count", "sum", "mean", "min", "max", "std"] | None
    """What each pixel shows of its points. The default is the sum, or with no weight the count."""
    category: str | int | None
    """The column whose values each get a colour. It cannot be used with `line_by`."""
    max_categories: int | None
    """The most colours, from 2 to 256. The rarest categories share the last. The default is 10. It needs `category`."""
    category_order: str | Sequence[str] | None
    """The categories that get the first colours, even if no row has them. This keeps colours alike between figures. It
    needs `category`."""
    line_by: str | int | None
    """Joins the rows with one value of this column into a path, and draws the length in each pixel. The rows are taken
    in their order, and a length is in pixels, times any weight. `file` is the file of each row. It cannot be used with
    `category`, `per`, `bandwidth`, `trend`, `brush`, `lasso`, `selection`, `trace`, `preview` or `cells`."""
    geo: bool | None
    """Takes x and y as degrees east and north, and draws them in Web Mercator. It cannot be used with `sky`, `log_x` or
    `log_y`."""
    projection: str | None
    """Takes x and y as degrees east and north, and draws them in this projection. It is plate-carree, mercator,
    robinson, mollweide, equal-earth, orthographic, north-polar, south-polar, lambert or native, with any centre as in
    robinson:150, or a PROJ string. It cannot be used with `log_x`, `log_y`, `bandwidth`, `trend`, `brush`, `lasso`,
    `selection`, `trace`, `preview`, `cell_size` or `cells`."""
    sky: bool | None
    """Draws the sky, with east to the left, and in `mollweide` unless a projection is named. The default is true for
    columns named `ra` and `dec`. It cannot be used with `geo`, `log_x`, `log_y`, `bandwidth`, `trend`, `brush`,
    `lasso`, `selection`, `trace`, `preview`, `cell_size` or `cells`."""
    great_circles: bool | None
    """Joins the rows of a path on a map by great circles. It needs `line_by`. It cannot be used with `log_x` or
    `log_y`."""
    per: Literal["area", "pixel"] | None
    """What rows are counted in. An area is a km² of a map, a square degree of the sky, or else a unit of x times y. The
    default is a pixel. It cannot be used with `line_by` or `share`."""
    facet: str | int | None
    """Draws a panel for each value of this column or expression, or for each `file`. It cannot be used with `brush`,
    `lasso`, `selection`, `trace`, `preview` or `cells`."""
    no_coastlines: bool | None
    """Leaves the coastlines off a map."""
    log_x: bool | None
    """Makes the horizontal axis logarithmic. It cannot be used with `geo`, `projection`, `sky` or `great_circles`."""
    log_y: bool | None
    """Makes the vertical axis logarithmic. It cannot be used with `geo`, `projection`, `sky` or `great_circles`."""
    view: Sequence[End] | Numbers | None
    """The numbers or dates at the left, right, bottom and top edges. The default is every point, with room for its
    kernel. Falling ends reverse an axis, except that longitudes then cross the antimeridian. On a projection they are
    degrees, or its own metres if any is beyond ±720. It cannot be used with `trace`."""
    kernel: Literal["gaussian", "stamp", "epanechnikov", "quartic"] | None
    """The kernel's shape. The default is gaussian."""
    sigma: float | None
    """The kernel's standard deviation in bins, which are pixels unless a cell size is given. 0 gives plain bins. The
    default is 1.5, or more for few points. It cannot be used with `bandwidth`."""
    bandwidth: float | Numbers | Literal["scott", "silverman"] | None
    """The kernel's standard deviation in the units of the data, or the rule `scott` or `silverman`. It cannot be used
    with `line_by`, `projection`, `sky` or `sigma`."""
    contour: Literal["density", "share"] | None
    """Draws labelled contours."""
    contour_levels: float | Numbers | Sequence[str] | str | None
    """The levels of the contours, or shares as in `68%,95%`. The default is about a dozen round ones, or 50%, 90% and
    99%."""
    trend: Literal["median"] | None
    """Draws a curve through the points, with its band. It cannot be used with `line_by`, `projection`, `sky`, `brush`,
    `lasso`, `selection`, `trace`, `preview` or `cells`."""
    brush: Settings | None
    """Ranges of columns, such as `mpg=30:50`. The rows in all of them are tinted. It cannot be used with `line_by`,
    `projection`, `sky`, `facet`, `trend`, `selection` or `trace`."""
    lasso: Lassos | None
    """Polygons over two columns, each as `X,Y=X0,Y0,X1,Y1,...`. A tinted row is in one of them too. It cannot be used
    with `line_by`, `projection`, `sky`, `facet`, `trend`, `selection` or `trace`."""
    selection: str | Sequence[str] | None
    """Tests that a row must all pass to be in colour. The other rows are grey behind. It cannot be used with `line_by`,
    `projection`, `sky`, `facet`, `trend`, `brush`, `lasso` or `trace`."""
    share: bool | None
    """Colours each pixel by the percentage of its rows that is selected, such as of the members at a place. It needs
    `selection`. It cannot be used with `per`."""
    trace: Path | None
    """A file of views, one `X0,X1,Y0,Y1` a line, to draw one after another from an index. The picture is the last. It
    cannot be used with `line_by`, `projection`, `sky`, `facet`, `view`, `trend`, `brush`, `lasso`, `selection` or
    `cells`."""
    preview: bool | None
    """Draws from an index as while dragging: quicker on dense data, and points may move by a pixel. It cannot be used
    with `line_by`, `projection`, `sky`, `facet` or `trend`."""
    size: Sequence[int] | None
    """The bins across and down. The default is 1200 x 800, or the shape of a map or of a lattice in the data."""
    cell_size: Sequence[int] | None
    """The pixels across and down that each bin takes in the figure. The default is 1, or what fills it with a lattice.
    It cannot be used with `projection`, `sky` or `cells`."""
    cells: bool | None
    """Gives values at even steps a bin each in any view and size, and stretches those bins to the picture. It cannot be
    used with `line_by`, `projection`, `sky`, `facet`, `trend`, `trace` or `cell_size`."""


class Splat(Figure, total=False):
    type: int | str | Sequence[int | str] | None
    """The types of particle to draw: gas, dark, disc, bulge, stars, black-holes or numbers. The default is all."""
    mass: str | int | None
    """The column of masses, or `none` for 1 each. The default is `mass`."""
    mean: str | int | None
    """Shows the mass-weighted mean of this column, of `speed`, or of `variance` from the local velocity. Snapshots also
    have the columns `temperature`, `n_H`, `age`, `r`, `v_r` and `v_los`. It cannot be used with `std`, `highlight` or
    `select`."""
    std: str | int | None
    """Shows the mass-weighted standard deviation of this column. That of `v_los` is the velocity dispersion. It cannot
    be used with `mean`, `highlight` or `select`."""
    highlight: Path | None
    """A file of ids, whose particles are tinted. It cannot be used with `mean`, `std`, `select`, `selection` or
    `halo`."""
    select: Numbers | None
    """A box whose particles are tinted, as the ends along x, y and z. It cannot be used with `mean`, `std`,
    `highlight`, `selection` or `halo`."""
    selection: str | Sequence[str] | None
    """Tests that a particle must all pass to be in colour. The others are grey behind. A mean or a standard deviation
    is then that of the selected particles. With a halo, only its particles are selected. It cannot be used with
    `highlight` or `select`."""
    halo: int | None
    """The id of a halo to frame and tint. Each file is then a snapshot, with a panel of its own. It needs `catalogue`.
    It cannot be used with `highlight`, `select` or `frame_count`."""
    catalogue: Path | FoundHalos | None
    """The catalogue of the `halo`, as the tool `halos` wrote it. That of a halo at the `centre` can also be from
    SUBFIND, Rockstar, AHF or consistent-trees."""
    lattice: Path | None
    """The run's first snapshot, to find the sheet's lattice in. Without it the ids count through the lattice."""
    box: float | Numbers | None
    """The side or the three sides of the periodic box, which the picture then shows whole, or 0 for none. The default
    is the file's, if the particles fit it."""
    method: Literal["points", "grid", "discs", "sheet"] | None
    """How the particles become pixels. The default is points."""
    cells: int | None
    """The cells along each side of a grid. The default is the pixels, up to 256."""
    plane: float | str | Quantity | None
    """Shows the density, or the mean, in the plane at this place along the axis. It turns with the camera. It cannot be
    used with `slab` or `perspective`."""
    streams: bool | None
    """Counts the streams of the sheet, in the `plane` or else in that of the centre. It cannot be used with `slab` or
    `perspective`."""
    kernel: Literal["wendland-c2", "cubic", "gaussian", "point"] | None
    """The shape of a particle. The default is wendland-c2."""
    radius: float | str | Quantity | None
    """The kernel's full support, where 0 gives one pixel. The default is the file's, or the distance to the 32nd
    neighbour. It cannot be used with `radius_column` or `neighbours`."""
    radius_column: str | int | None
    """The column of each particle's radius. It cannot be used with `radius` or `neighbours`."""
    neighbours: int | None
    """Takes the distance to this nearest particle as the radius. It cannot be used with `radius` or `radius_column`."""
    lod: float | None
    """The fraction of the particles to draw, scaled up to the whole mass. The default is 1."""
    widen: bool | None
    """Widens the kernels of a `lod` as their spacing has grown, so that they do not look like blobs."""
    per: Literal["area", "pixel"] | None
    """What the figure counts mass in. The default is an area, or a pixel if there is a `colour_range`. The picture's
    raw values are per pixel unless this is set to an area."""
    opacity: float | Numbers | None
    """The opacity of one disc, or several at even steps from the lowest value to the highest. The default is 0.3."""
    centre: Numbers | str | None
    """The centre of the picture: a point, the `densest` one, or a halo of the `catalogue`. Through a series of
    snapshots, the picture follows `densest`, `halo:ID` and SUBFIND's `subhalo:ID`."""
    width: float | str | Quantity | None
    """The width and the depth of the picture, such as 60kpc. Its lengths then count from the centre, which by default
    is the densest point. A bare number is in the data's unit of length. With a unit, all other lengths are in it too,
    unless they have been converted to another."""
    face_on: bool | None
    """Looks down the angular momentum of the particles near the centre. It cannot be used with `edge_on` or `axis`."""
    edge_on: bool | None
    """Looks across it, so that a disc lies level. It cannot be used with `face_on` or `axis`."""
    frame_where: str | Sequence[str] | None
    """Tests that choose the particles which give the densest point, the bulk velocity and the angular momentum."""
    frame_radius: float | str | Quantity | None
    """The radius that those are taken within. The default is that of the inner half of the mass in view."""
    pan: Numbers | Sequence[float | str | Quantity] | Quantity | None
    """Moves the picture from the centre, along its own x, y and z."""
    axis: Literal["z", "x", "y"] | None
    """The axis to look along. The default is z. It cannot be used with `face_on` or `edge_on`."""
    view: Numbers | Sequence[float | str | Quantity] | Quantity | None
    """The left, right, bottom and top edges. The default is the box if the particles fill it, or else the particles. It
    cannot be used with `square`."""
    square: bool | None
    """Keeps pixels square. Otherwise a periodic box is stretched to fill a given `size`. It cannot be used with
    `view`."""
    slab: Numbers | Sequence[float | str | Quantity] | Quantity | None
    """Draws only this range along the axis. It turns with the camera. It cannot be used with `plane` or `streams`."""
    orbit: Numbers | None
    """Moves the camera around the centre by these degrees, right and up. It cannot be used with `eye`."""
    eye: Numbers | None
    """Looks at the centre from here, with z upright. It cannot be used with `orbit`."""
    perspective: float | None
    """Uses perspective, with this vertical angle in degrees. It cannot be used with `plane` or `streams`."""
    magnify: float | None
    """Zooms in by this factor."""
    frame_count: int | None
    """The frames of a film, which is a full turn or follows `path`. The default is 36, or 12 from one snapshot to the
    next. It cannot be used with `halo`."""
    path: Path | None
    """A table of key frames, with the columns `x`, `y`, `z`, `height`, `right` and `up`."""
    vectors: str | int | Sequence[str | int] | None
    """Draws arrows of the mean by mass of the components across and up, such as `vx,vy`."""
    facet: str | int | None
    """Draws a panel for each value of this column or expression."""
    size: Sequence[int] | None
    """The pixels across and down. The default is 1024 along the longer side."""
    circles: Path | FoundHalos | None
    """A catalogue whose halos are drawn as circles of their radii."""
    subhalos: bool | None
    """Circles SUBFIND's subhalos, and not its groups. It needs `circles`."""
    scale_bar: bool | None
    """Draws a bar of a round length."""


class Pcp(Figure, total=False):
    axes: str | int | Sequence[str | int] | None
    """The columns, from left to right. The default is up to 16 that are numbers, times or a few categories."""
    range: Settings | None
    """The ends of some axes. Times may have `..` between them. The default is those of their values."""
    log: str | int | Sequence[str | int] | None
    """The axes that are logarithmic."""
    flip: str | int | Sequence[str | int] | None
    """The axes that are upside down."""
    curves: bool | None
    """Draws smooth curves in place of straight segments."""
    bins: int | None
    """The bins along each axis. The default is the height in pixels."""
    storage: Literal["exact", "f16", "u16", "compressed"] | None
    """Counts the floats as they would be stored this closely. Whole numbers, times and text stay exact."""
    max_error: float | None
    """The greatest error of compressed storage, in percent of each column's range. The default is 0.49. It needs
    `storage`."""
    brush: Settings | None
    """Ranges of columns with both their ends, or single values. Only the rows in all of them are selected."""
    lasso: Lassos | None
    """Polygons over two columns, each as `X,Y=X0,Y0,X1,Y1,...`. A selected row is in one of them too."""
    selection: str | Sequence[str] | None
    """Tests that a selected row must all pass too."""
    context: bool | None
    """Shows the rows that the brushes leave out, in grey. It needs `brush`, `lasso` or `selection`."""
    group: str | int | None
    """The column whose values each get lines of their own colour. `file` is the file of each row. It cannot be used
    with `priority`."""
    member: str | float | Sequence[str | float] | None
    """The groups to draw, the last on top, each as `NAME[:COLOUR[:ALPHA]]`. The default is the first 12. It needs
    `group`."""
    member_brush: Settings | None
    """Brushes for one group alone, whose column is `NAME:COLUMN`. It needs `group`."""
    priority: Mapping[str, Said] | str | None
    """A value of a column. The lines nearest to it are on top, coloured by their distance. It cannot be used with
    `group` or `shade`."""
    shade: Literal["blend", "saturation", "density"] | None
    """How lines become colours. The default is blend. It cannot be used with `priority`."""
    alpha: float | None
    """The opacity of one line. The default is fitted to the picture."""
    colour: str | None
    """The colour of the lines. It is white, black, transparent, #rrggbb or #rrggbbaa."""
    rare: int | None
    """Draws the lines that fewer rows than this share in grey behind, or with 0 none. The default is all, if one line
    is too faint to see."""
    size: Sequence[int] | None
    """The pixels across and down. The default is 190 between two axes, and 640 high."""


class Field(Figure, total=False):
    var: str | int | None
    """The variable, or an expression of some. The default is the largest that is data, and not bounds, coordinates or a
    mask."""
    over: str | Sequence[str] | None
    """The dimensions to reduce it over, such as `time` or `lat,lon`. `file` is the files of a series."""
    statistic: Literal["mean", "std", "min", "max", "sum", "count"] | None
    """What becomes of the values along those. The default is their mean. It needs `over`."""
    anomaly: str | None
    """Subtracts the mean along all of this dimension, whatever is selected of it."""
    minus: Path | None
    """Subtracts the same variable of this other file, after the same selections and reductions."""
    x: str | int | None
    """The variable or the dimension that places the points across. The default is the one that the CF conventions give.
    It needs `y`. It cannot be used with `grid` or `healpix`."""
    y: str | int | None
    """The variable or the dimension that places the points up a map. It needs `x`."""
    grid: Path | None
    """The file that has the mesh, if that is kept apart from the values. It cannot be used with `x` or `healpix`."""
    healpix: Literal["ring", "nested"] | None
    """Takes the cells as those of HEALPix, for a file that does not say so. It cannot be used with `x` or `grid`."""
    projection: str | None
    """The projection of a map. The default is the grid's own coordinates, and for the sky `mollweide`. It is
    plate-carree, mercator, robinson, mollweide, equal-earth, orthographic, north-polar, south-polar, lambert or native,
    with any centre as in robinson:150, or a PROJ string."""
    facet: str | None
    """Draws a panel for each entry of a dimension, each value of an expression along one such as `season`, or each
    `file`."""
    render: Literal["iso", "volume", "slice"] | None
    """What is drawn. The default is a slice of a flat or geographic field, and otherwise isosurfaces. The tool `insitu`
    draws a geographic field as isosurfaces too."""
    axis: str | None
    """The axis that a slice is across: `x`, `y`, `z` or a coordinate's name. The default is z."""
    at: float | None
    """The place of a slice along that, in its coordinates. The default is the middle level."""
    view: Numbers | None
    """The left, right, bottom and top edges of a slice. The default is all of it. On a projection they are degrees, or
    its own metres if any is beyond ±720."""
    log_x: bool | None
    """Whether the axis across a slice is logarithmic. The default is true for a coordinate in even decades."""
    log_y: bool | None
    """Whether the axis up is logarithmic. The default is true for a coordinate in even decades."""
    bridge_gaps: bool | None
    """Interpolates over gaps in a coordinate, which are otherwise blank."""
    treat_as: Literal["amounts", "classes", "directions"] | None
    """What the values stand for. The default is a guess from the variable's attributes, name and values."""
    no_coastlines: bool | None
    """Leaves the coastlines off a map."""
    iso: float | Numbers | None
    """The levels of the isosurfaces. The default is one, or one on each side of 0 for signed values."""
    colour_by: str | int | None
    """The variable whose values colour the isosurfaces."""
    opacity: float | Numbers | None
    """The opacity of each isosurface, or that of a volume at even steps over its colours. The default is translucent
    outer surfaces, and a volume that shows its rarer values."""
    unlit: bool | None
    """Leaves a volume unshaded, so that its colours are those of the bar."""
    antialias: int | None
    """The samples along each side of a pixel, from 1 to 4. The default is 2 for isosurfaces with no budget, or else
    1."""
    orbit: Numbers | None
    """Moves the camera around the field by these degrees, right and up."""
    magnify: float | None
    """Zooms in by this factor."""
    contour: str | int | None
    """Draws labelled contours of this variable or expression."""
    contour_levels: float | Numbers | Sequence[str] | str | None
    """The levels of the contours. Without a `contour`, they are of the coloured variable. The default is about a dozen
    round ones."""
    vectors: str | int | Sequence[str | int] | None
    """Draws arrows of the components across and up."""
    vector_speed: float | None
    """The speed of the arrow in the key, which is about as long as arrows are apart. The default is one that few
    exceed. It needs `vectors`."""
    streamlines: str | int | Sequence[str | int] | None
    """Draws streamlines of the components across and up, or through a volume of those along x, y and any z."""
    vector_axes: Literal["earth", "grid"] | None
    """What the components point along, on a curvilinear or projected grid. The default is the grid, unless they are
    called eastward. It needs `vectors` or `streamlines`."""
    size: Sequence[int] | None
    """The pixels across and down. The default is the shape of what is drawn."""


class Score(Figure, total=False):
    var: str | int | Sequence[str | int] | None
    """The variables. The scores of several are each scaled from 0 to 1 and added. The default is the largest that is
    data."""
    block: Sequence[int] | None
    """The points of a block along each dimension, in the file's order. The default is 16 each."""
    metric: Literal["variance", "range", "trilinear", "entropy", "local-entropy", "bytewise", "predictive", "zfp", "lz"] | None
    """How a block is scored. The default is variance."""
    range: Numbers | None
    """The values that an entropy's bins and the colours span. The default is the field's."""
    compare: Literal["variance", "range", "trilinear", "entropy", "local-entropy", "bytewise", "predictive", "zfp", "lz"] | Sequence[Literal["variance", "range", "trilinear", "entropy", "local-entropy", "bytewise", "predictive", "zfp", "lz"]] | None
    """Plots how each two of these metrics rank the blocks, in place of the maps."""
    log_x: bool | None
    """Whether the axis across the maps is logarithmic. The default is true for a coordinate in even decades."""
    log_y: bool | None
    """Whether the axis up is logarithmic. The default is true for a coordinate in even decades."""
    bridge_gaps: bool | None
    """Interpolates over gaps in a coordinate, which are otherwise blank."""
    treat_as: Literal["amounts", "classes", "directions"] | None
    """What the values stand for. The default is a guess from the variable's attributes, name and values."""
    size: Sequence[int] | None
    """The pixels across and down of each panel."""


class Trees(Figure, total=False):
    plot: Literal["trees", "density", "history", "speed"] | None
    """What to draw. The default is trees."""
    x: str | int | None
    """The property across. The default is the time."""
    y: str | int | None
    """The property up. The default is the mass."""
    linear: bool | None
    """Keeps both axes linear. Otherwise one is logarithmic if it is positive and spans a factor of 30."""
    view: Numbers | None
    """The left, right, bottom and top edges. The default is those of the halos shown."""
    compare: Path | None
    """Another catalogue of the same run, whose matching trees are drawn alongside."""
    snapshot: Path | None
    """The snapshot that the halo's particles are in, for a `plot` of their speeds."""
    density: bool | None
    """Gives the picture the density of the lines as its values, even where it shows the lines themselves."""
    halo: int | Sequence[int] | None
    """Shows the trees of the halos with these ids, with their progenitors and descendants in red."""
    ids: Path | None
    """Selects the halos whose ids are in a file."""
    select: Numbers | None
    """Selects the halos in a box on the two axes."""
    selection: str | Sequence[str] | None
    """Selects the halos that pass all these tests, or in a plot of speeds the particles."""
    tree: int | None
    """Shows only the tree whose root has this rank by mass, from 1. It cannot be used with `all`."""
    all: bool | None
    """Shows all the trees behind a selection. It cannot be used with `tree`."""
    heavy_birth: float | None
    """The least mass of a halo without a progenitor that is marked. The default is 5 times the median of those."""
    mass_gap: float | None
    """Marks a halo that differs from its progenitors' sum by more than this. The default is 25 times that median."""
    disruption: float | None
    """Marks a halo of which more than this fraction does not reach its descendant. The default is 0.5."""
    id: str | int | None
    """The column of each halo's id."""
    descendant: str | int | None
    """The column of each halo's descendant's id, which is negative for none."""
    time: str | int | None
    """The column of each halo's time, or of its redshift."""
    mass: str | int | None
    """The column of each halo's mass."""
    size: Sequence[int] | None
    """The pixels across and down of each panel."""


class Halos(Reading, total=False):
    type: int | str | Sequence[int | str] | None
    """The types of particle to use, by name or number. The default is dark, if there are several."""
    box: float | Numbers | None
    """The side or the three sides of the periodic box, or 0 for none. The default is the file's, if the particles fit
    it."""
    link: float | None
    """The linking length, as a fraction of the mean spacing of the particles. The default is 0.2. It cannot be used
    with `link_length`."""
    link_length: float | None
    """The linking length in the data's units. It cannot be used with `link`."""
    min: int | None
    """The fewest particles in a halo. The default is 20."""
    properties: bool | None
    """Adds each halo's most bound particle, its mass and radius at 200 times the critical density, vmax, spin and
    shape."""
    softening: float | None
    """The length that the potential is softened over. The default is a tenth of the linking length. It needs
    `properties`."""
    critical_density: float | None
    """The critical density at the snapshot's time, in the data's units. The default is that of the file's cosmology. It
    needs `properties`."""
