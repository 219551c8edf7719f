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

    /// <summary>What a product does with its result: a square is summed for each part of the rows.</summary>
    private enum Output
    {
        Written,
        Added,
        Squared,
    }

    /// <summary>The distances between the columns of a row, which tell the grid that x lies on.</summary>
    public int[] Reaches { get; }

    public static int TilesOf(int size) => (size + Tile - 1) / Tile;

    /// <summary>The parts that a pass over so many entries is worth cutting into.</summary>
    public static int PartsFor(int size) => Workers.PartsFor((long)WorkPerEntry * size, TilesOf(size));

    public static Stencil Identity(int size) => new(size, size, 1, 1, [new(0, 0, size, 1)], []);

    /// <summary>Adds a tile of Ax to the result, which holds that tile alone.</summary>
    public void AddProduct(int tile, double* x, double* result) => byRows.Add(tile, 1, x, result);

    /// <summary>The same for Aᵀy.</summary>
    public void AddTransposedProduct(int tile, double* y, double* result) => byColumns.Add(tile, 1, y, result);

    /// <summary>result = scale·Ax.</summary>
    public void Multiply(ReadOnlySpan<double> x, Span<double> result, double scale = 1) =>
        byRows.Run(Output.Written, scale, x, result);

    /// <summary>result += Aᵀy.</summary>
    public void AddTransposedProduct(ReadOnlySpan<double> y, Span<double> result) =>
        byColumns.Run(Output.Added, 1, y, result);

    /// <summary>‖Ax‖².</summary>
    public double SquaredProduct(ReadOnlySpan<double> x)
    {
        Span<double> squares = stackalloc double[Workers.MaxParts];
        byRows.Run(Output.Squared, 1, x, squares);
        return Vec.Sum(squares);
    }

    /// <summary>Gives the row and the column of each nonzero.</summary>
    public void VisitEntries(Action<int, int> visit) => byRows.Visit(visit);

    private struct Product : IJob
    {
        public Tiles Tiles;
        public Output Output;
        public double Scale;
        public double* X, Result;

        [SkipLocalsInit]
        public readonly void Run(int part, int parts)
        {
            double* own = stackalloc double[Tile];
            double squares = 0;
            for (int tile = Tiles.Count * part / parts; tile < Tiles.Count * (part + 1) / parts; tile++)
            {
                double* to = Output == Output.Squared ? own : Result + tile * Tile;
                int length = Math.Min(Tile, Tiles.Rows - tile * Tile);
                if (Output != Output.Added)
                    new Span<double>(to, length).Clear();
                Tiles.Add(tile, Scale, X, to);
                squares += Output == Output.Squared ? Kernels.Dot(to, to, length) : 0;
            }

            if (Output == Output.Squared)
                Result[part] = squares;
        }
    }

    /// <summary>The diagonals, cut where the tiles of their rows end.</summary>
    private sealed class Tiles
    {
        private readonly List<Diagonal>[] pieces;
        private readonly int columns, rowStep, columnStep, parts;

        public Tiles(int rows, int columns, int rowStep, int columnStep, List<Diagonal> diagonals)
        {
            Rows = rows;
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

        public int Rows { get; }

        public int Count => pieces.Length;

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

        public void Run(Output output, double scale, ReadOnlySpan<double> x, Span<double> result)
        {
            fixed (double* from = x[..columns], to = result[..(output == Output.Squared ? parts : Rows)])
                Workers.Run(new Product { Tiles = this, Output = output, Scale = scale, X = from, Result = to }, parts);
        }

        [MethodImpl(Kernels.Optimised)]
        public void Add(int tile, double scale, double* x, double* result)
        {
            nint toStep = rowStep, fromStep = columnStep;
            foreach (var (row, column, count, value) in pieces[tile])
            {
                if (toStep == 1 && fromStep == 1)
                    Kernels.AddScaled(scale * value, x + column, result + row, count);
                else
                    Strided.AddScaled(scale * value, x + column, fromStep, result + row, toStep, count);
            }
        }
    }
}
