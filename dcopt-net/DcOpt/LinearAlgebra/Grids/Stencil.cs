using System.Runtime.CompilerServices;

namespace DcOpt;

/// <summary>Equal entries along a diagonal of a <see cref="Stencil"/>, from a first row and column on.</summary>
internal readonly record struct Diagonal(int Row, int Column, int Count, double Value);

/// <summary>
/// A sparse matrix whose rows repeat with a shift, as differences and filters on a grid do. It is kept as pieces of
/// diagonals, so a product reads no indices, and any tile of the result can be had on its own.
/// </summary>
internal sealed unsafe class Stencil
{
    /// <summary>
    /// The entries of a result that are computed together. It is a multiple of the usual sizes of groups.
    /// </summary>
    public const int Tile = 720;

    // What a pass costs for each entry, in multiply-adds.
    private const int WorkPerEntry = 8;

    private readonly Tiles byRows, byColumns;

    /// <param name="rows">The number of rows.</param>
    /// <param name="columns">The number of columns.</param>
    /// <param name="rowStep">The rows from one entry of a diagonal to the next.</param>
    /// <param name="columnStep">The columns from one to the next.</param>
    /// <param name="diagonals">The entries; those at one place add up.</param>
    /// <param name="reaches">The distances between the columns of a row.</param>
    public Stencil(int rows, int columns, int rowStep, int columnStep, List<Diagonal> diagonals, int[] reaches)
    {
        byRows = new(rows, columns, rowStep, columnStep, diagonals);
        List<Diagonal> transposed = diagonals.ConvertAll(each => each with { Row = each.Column, Column = each.Row });
        byColumns = new(columns, rows, columnStep, rowStep, transposed);
        Reaches = reaches;
    }

    /// <summary>The distances between the columns of a row, which tell the grid that x lies on.</summary>
    public int[] Reaches { get; }

    public static int TilesOf(int size) => (size + Tile - 1) / Tile;

    /// <summary>The parts that a pass over so many entries is worth cutting into.</summary>
    public static int PartsFor(int size) => Workers.PartsFor((long)WorkPerEntry * size, TilesOf(size));

    public static Stencil Identity(int size) => new(size, size, 1, 1, [new(0, 0, size, 1)], []);

    /// <summary>Adds a tile of Ax to the result, which holds that tile alone.</summary>
    public void AddProduct(int tile, double* x, double* result) => byRows.Add(tile, x, result);

    /// <summary>The same for Aᵀy.</summary>
    public void AddTransposedProduct(int tile, double* y, double* result) => byColumns.Add(tile, y, result);

    /// <summary>result = Ax.</summary>
    public void Multiply(ReadOnlySpan<double> x, Span<double> result) => byRows.Run(x, result, overwrites: true);

    /// <summary>result += Aᵀy.</summary>
    public void AddTransposedProduct(ReadOnlySpan<double> y, Span<double> result) =>
        byColumns.Run(y, result, overwrites: false);

    /// <summary>Gives the row and the column of each nonzero.</summary>
    public void VisitEntries(Action<int, int> visit) => byRows.Visit(visit);

    private struct Product : IJob
    {
        public Tiles Tiles;
        public double* X, Result;
        public int Size;
        public bool Overwrites;

        public readonly void Run(int part, int parts)
        {
            for (int tile = TilesOf(Size) * part / parts; tile < TilesOf(Size) * (part + 1) / parts; tile++)
            {
                if (Overwrites)
                    new Span<double>(Result + tile * Tile, Math.Min(Tile, Size - tile * Tile)).Clear();
                Tiles.Add(tile, X, Result + tile * Tile);
            }
        }
    }

    /// <summary>The diagonals, cut where the tiles of their rows end.</summary>
    private sealed class Tiles
    {
        private readonly List<Diagonal>[] pieces;
        private readonly int rows, columns, rowStep, columnStep, parts;

        public Tiles(int rows, int columns, int rowStep, int columnStep, List<Diagonal> diagonals)
        {
            this.rows = rows;
            this.columns = columns;
            parts = PartsFor(Math.Max(rows, columns));
            this.rowStep = rowStep;
            this.columnStep = columnStep;
            pieces = [.. Enumerable.Range(0, TilesOf(rows)).Select(_ => new List<Diagonal>())];
            foreach (var (row, column, count, value) in diagonals)
            {
                for (int done = 0, taken; done < count; done += taken)
                {
                    var (tile, place) = Math.DivRem(row + done * rowStep, Tile);
                    taken = Math.Min(count - done, (Tile - place + rowStep - 1) / rowStep);
                    pieces[tile].Add(new(place, column + done * columnStep, taken, value));
                }
            }
        }

        public void Visit(Action<int, int> visit)
        {
            for (int tile = 0; tile < pieces.Length; tile++)
            {
                foreach (var (row, column, count, value) in pieces[tile])
                {
                    for (int k = 0; k < count && value != 0; k++)
                        visit(tile * Tile + row + k * rowStep, column + k * columnStep);
                }
            }
        }

        public void Run(ReadOnlySpan<double> x, Span<double> result, bool overwrites)
        {
            fixed (double* from = x[..columns], to = result[..rows])
            {
                var product = new Product { Tiles = this, X = from, Result = to, Size = rows, Overwrites = overwrites };
                Workers.Run(product, parts);
            }
        }

        [MethodImpl(Kernels.Optimised)]
        public void Add(int tile, double* x, double* result)
        {
            nint toStep = rowStep, fromStep = columnStep;
            foreach (var (row, column, count, value) in pieces[tile])
            {
                if (toStep == 1 && fromStep == 1)
                    Kernels.AddScaled(value, x + column, result + row, count);
                else
                    Strided.AddScaled(value, x + column, fromStep, result + row, toStep, count);
            }
        }
    }
}
