using System.IO.MemoryMappedFiles;
using System.Runtime.InteropServices;

namespace DcOpt.Tests;

public class ProductTests
{
    private static readonly (int Rows, int Columns)[] Shapes =
        [(1, 1), (1, 9), (9, 1), (7, 13), (33, 50), (700, 301)];

    [Fact]
    public void ProductsFromAnAnchorKeepTheirAccuracy()
    {
        const int N = 150;
        var draws = new Draws(8);
        double[,] root = draws.Matrix(N, N);
        double[,] q = Naive.Matrix(N, N, (i, j) => (root[i, j] + root[j, i]) * (i == 3 && j == 3 ? 1e14 : 1));
        var product = new SymmetricPart(LinearOperator.Dense(q));
        double[] v = draws.Vector(N);
        for (int round = 0; round < 300; round++)
        {
            // The entry under the huge curvature comes and goes, and must leave no rounding behind.
            v[3] = draws.OneOf(1, 1e-14, 0, v[3], v[3], v[3]);
            for (int moved = draws.Below(6); moved > 0; moved--)
                v[4 + draws.Below(N - 4)] = draws.Uniform();
            double[] expected = q.Times(v), found = Expect.Written(N, result => product.Multiply(v, result));
            for (int i = 0; i < N; i++)
                Assert.Equal(expected[i], found[i], 1e-12 * (1 + Math.Abs(expected[i])));
        }
    }

    [Theory]
    [MemberData(nameof(Storage.All), MemberType = typeof(Storage))]
    public void SeveralTransposedProductsMatchLoops(string kind)
    {
        var draws = new Draws(7);
        foreach (var (rows, columns) in Shapes)
        {
            double[,] a = draws.Matrix(rows, columns, 0.6);
            LinearOperator matrix = Storage.Of(kind, a);
            foreach (int count in (int[])[1, 2, 7, 12])
            {
                double[,] y = draws.Matrix(count, rows);
                double[] got = Expect.Written(count * columns, all => matrix.MultiplyTransposed(count, y.Flat(), all));
                Expect.Close(y.Times(a).Flat(), got);
            }
        }
    }

    [Theory]
    [MemberData(nameof(Storage.All), MemberType = typeof(Storage))]
    public void ProductsAndGradientsMatchLoops(string kind)
    {
        var draws = new Draws(1);
        foreach (var (rows, columns) in Shapes)
        {
            double[,] a = draws.Matrix(rows, columns, 0.6), transposed = a.Transposed();
            LinearOperator matrix = Storage.Of(kind, a);
            double[] y = draws.Vector(rows);
            Expect.Close(transposed.Times(y), Expect.Written(columns, result => matrix.MultiplyTransposed(y, result)));

            // Zeros in x are skipped, in a way that depends on how many there are.
            foreach (double density in (double[])[1, 0.3, 0.02, 0])
            {
                double[] x = draws.Matrix(1, columns, density).Flat();
                double[] misfit = a.Times(x).Plus(-1, y);
                double[] gradient = new double[columns];
                Expect.Close(a.Times(x), Expect.Written(rows, result => matrix.Multiply(x, result)));
                Expect.Close(misfit.Dot(misfit) / 2, new LeastSquares(matrix, y).GradientAt(x, gradient));
                Expect.Close(transposed.Times(misfit), gradient, 1e-11);
            }
        }
    }

    [Theory]
    [MemberData(nameof(Storage.Stored), MemberType = typeof(Storage))]
    public void NormsEntriesAndHessiansMatchLoops(string kind)
    {
        var draws = new Draws(2);
        double[,] a = draws.Matrix(19, 19, 0.5), gathered = new double[19, 19];
        LinearOperator matrix = Storage.Of(kind, a);
        foreach (var (row, column, value) in matrix.Entries())
            gathered[row, column] += value;
        Expect.Close(a.Flat(), gathered.Flat());
        double[] ofColumns = Expect.Written(19, result => matrix.SquaredNorms(true, result));
        double[] ofRows = Expect.Written(19, result => matrix.SquaredNorms(false, result));
        Expect.Close(Naive.Vector(19, j => Naive.Sum(19, i => a[i, j] * a[i, j])), ofColumns);
        Expect.Close(Naive.Vector(19, i => Naive.Sum(19, j => a[i, j] * a[i, j])), ofRows);

        foreach (double density in (double[])[1, 0.2])
        {
            double[] weights = draws.Matrix(1, 19, density).Flat();
            double[,] gram = a.Transposed().Times(Naive.Diagonal(weights)).Times(a);
            var hessian = new DenseHessian(19);
            hessian.Clear();
            hessian.AddGram(matrix, isConstant: true, weights, 2);
            hessian.Add(new SymmetricPart(matrix), 6);
            double[,] sum = Naive.Matrix(19, 19, (i, j) => 2 * gram[i, j] + 3 * (a[i, j] + a[j, i]));
            Expect.LowerTriangle(sum, hessian.Matrix);
        }
    }

    [Theory]
    [MemberData(nameof(Storage.All), MemberType = typeof(Storage))]
    public void SymmetricPartIgnoresTheSkewPart(string kind)
    {
        var draws = new Draws(3);
        double[,] a = draws.Matrix(21, 21), symmetric = Naive.Matrix(21, 21, (i, j) => (a[i, j] + a[j, i]) / 2);
        foreach (double[] x in (double[][])[draws.Vector(21), draws.Matrix(1, 21, 0.3).Flat()])
        {
            foreach (double[,] given in (double[][,])[a, symmetric])
            {
                var part = new SymmetricPart(Storage.Of(kind, given));
                Expect.Close(symmetric.Times(x), Expect.Written(21, result => part.Multiply(x, result)));
            }
        }
    }

    [Theory]
    [MemberData(nameof(Storage.Stored), MemberType = typeof(Storage))]
    public void BitsDoNotDependOnTheThreadCount(string kind)
    {
        var draws = new Draws(4);
        LinearOperator matrix = Storage.Of(kind, draws.Matrix(640, 420));
        double[] x = draws.Vector(420), y = draws.Vector(640);
        double[] Everything(int threads)
        {
            using var scope = new SolveScope(threads, double.PositiveInfinity, null, default);
            var columns = new WorkingColumns(matrix);
            columns.Append([.. Enumerable.Range(0, 70)]);
            double[] gradient = new double[420];
            double value = new LeastSquares(matrix, y).GradientAt(x, gradient);
            double[] product = Expect.Written(640, result => matrix.Multiply(x, result));
            return [value, .. gradient, .. product, .. columns.Gram(y, false).Row(69)];
        }

        double[] alone = Everything(1);
        Assert.All((int[])[2, 3, 8], threads => Assert.Equal(alone, Everything(threads)));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public unsafe void OffsetsMayPassTwoToThe31(bool columnMajor)
    {
        // Only the pages under the nine short lines are ever touched.
        const long Stride = (1L << 28) + 5, Length = 8 * Stride + 30;
        var draws = new Draws(5);
        double[,] lines = draws.Matrix(9, 30), a = columnMajor ? lines.Transposed() : lines;
        int rows = a.GetLength(0), columns = a.GetLength(1);
        using var memory = new UntouchedMemory(Length * sizeof(double));
        for (int k = 0; k < lines.Length; k++)
            memory.Address[k / 30 * Stride + k % 30] = lines[k / 30, k % 30];
        var matrix = new DenseMatrix(new(memory.Address, Length), rows, columns, columnMajor, Stride);

        double[] x = draws.Vector(columns), last = Naive.Vector(columns, j => j == columns - 1 ? 1 : 0);
        Expect.Close(a.Times(last), Expect.Written(rows, result => matrix.Multiply(last, result)));
        var loss = new LeastSquares(matrix, new double[rows]);
        Expect.Close(a.Transposed().Times(a.Times(x)), Expect.Written(columns, result => loss.GradientAt(x, result)));
        var chosen = new WorkingColumns(matrix);
        chosen.Append([.. Enumerable.Range(0, columns)]);
        Expect.LowerTriangle(a.Transposed().Times(a), chosen.Gram([], true));
    }

    [Theory]
    [InlineData(new[] { 0, 2 }, new[] { 0, 1, 2 })]
    [InlineData(new[] { 0, -1 }, new[] { 0, 1, 2 })]
    [InlineData(new[] { 0, 1 }, new[] { 0, 2, 1 })]
    [InlineData(new[] { 0, 1 }, new[] { 0, 1, 3 })]
    [InlineData(new[] { 0, 1 }, new[] { 1, 1, 2 })]
    [InlineData(new[] { 0, 1 }, new[] { 0, 2 })]
    public void BrokenSparseIndicesAreRefused(int[] indices, int[] starts) =>
        Assert.Throws<ArgumentException>(() => LinearOperator.Csr(new double[2], indices, starts, 2, 2));

    /// <summary>A mapped sparse file, which unlike an allocation does not count against the system's memory.</summary>
    private sealed unsafe class UntouchedMemory : IDisposable
    {
        private readonly FileStream file = File.Create(Path.GetTempFileName(), 1, FileOptions.DeleteOnClose);
        private readonly SafeBuffer view;

        public UntouchedMemory(long bytes)
        {
            using var map = MemoryMappedFile.CreateFromFile(
                file, null, bytes, MemoryMappedFileAccess.ReadWrite, HandleInheritability.None, leaveOpen: true);
            view = map.CreateViewAccessor().SafeMemoryMappedViewHandle;
        }

        public double* Address => (double*)view.DangerousGetHandle();

        public void Dispose()
        {
            view.Dispose();
            file.Dispose();
        }
    }
}
