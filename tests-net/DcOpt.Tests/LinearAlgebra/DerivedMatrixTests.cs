using System.Numerics;

namespace DcOpt.Tests;

/// <summary>Complex, repeated and joined matrices, against the real matrices that they stand for.</summary>
public class DerivedMatrixTests
{
    private const int M = 7, N = 5, Sides = 3;
    private static readonly double[,] Real = new Draws(1).Matrix(M, N, 0.7), Imaginary = new Draws(2).Matrix(M, N, 0.7);
    private static readonly double[,] Blocks = Naive.Matrix(2 * M, 2 * N, (i, j) =>
        i % 2 == j % 2 ? Real[i / 2, j / 2] : (i % 2 - j % 2) * Imaginary[i / 2, j / 2]);

    private static readonly double[,] JoinedEntries = Naive.Matrix(M, 2 * N + 2, (i, j) => j switch
    {
        0 or N + 1 => 0,
        <= N => 2 * Real[i, j - 1],
        _ => -0.5 * Imaginary[i, j - N - 2],
    });

    private static readonly Dictionary<string, (LinearOperator Matrix, double[,] Truth)> Cases = new()
    {
        ["complex"] = (Dense(), Blocks),
        ["complex adjoint"] = (Dense().Transposed(), Blocks.Transposed()),
        ["sparse complex"] = (ComplexSparse.From(M, N, Entries()), Blocks),
        ["real on complex"] = (LinearOperator.Dense(Real).OnComplex(), Repeated(Real, 2, 1, 1)),
        ["sides"] = (new Columnwise(Real, Sides, stacksProducts: false), Repeated(Real, Sides, 1, 1)),
        ["stacked sides"] = (new Columnwise(Real, Sides, stacksProducts: true), Repeated(Real, Sides, M, 1)),
        ["complex sides"] = (new Columnwise(Dense(), Sides, stacksProducts: false), Repeated(Blocks, Sides, 2, 2)),
        ["side by side"] = (Joined(), JoinedEntries),
        ["side by side, transposed"] = (Joined().Transposed().Transposed(), JoinedEntries),
    };

    public static TheoryData<string> Names => [.. Cases.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void ProductsAndEntries(string name)
    {
        var (matrix, truth) = Cases[name];
        double[] x = new Draws(3).Vector(matrix.Columns), y = new Draws(4).Vector(matrix.Rows);
        Expect.Close(truth.Times(x), Expect.Written(y.Length, result => matrix.Multiply(x, result)));
        Expect.Close(truth.Transposed().Times(y), Expect.Written(x.Length, to => matrix.MultiplyTransposed(y, to)));
        var read = new double[matrix.Rows, matrix.Columns];
        foreach (var (row, column, value) in matrix.Entries())
            read[row, column] += value;
        Assert.Equal(truth.Flat(), read.Flat());

        long before = GC.GetAllocatedBytesForCurrentThread();
        matrix.Multiply(x, y);
        matrix.MultiplyTransposed(y, x);
        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void NormsAndColumns(string name)
    {
        var (matrix, truth) = Cases[name];
        double[] weights = [.. new Draws(5).Vector(matrix.Rows).Select(Math.Abs)];
        double[,] gram = truth.Transposed().Times(Naive.Diagonal(weights)).Times(truth);
        Expect.Close(
            Naive.Vector(matrix.Columns, j => gram[j, j]),
            Expect.Written(matrix.Columns, norms => matrix.SquaredNorms(ofColumns: true, norms, weights)));
        Expect.Close(
            Naive.Vector(matrix.Rows, i => truth.Times(truth.Transposed())[i, i]),
            Expect.Written(matrix.Rows, norms => matrix.SquaredNorms(ofColumns: false, norms)));

        int[] chosen = [9, 0, 4, 1, 7];
        ColumnSet columns = matrix.SelectColumns();
        columns.Append(chosen.AsSpan(0, 2));
        columns.Append(chosen.AsSpan(2));
        var found = new SquareMatrix();
        found.Resize(chosen.Length);
        columns.Gram(0, weights, found);
        Expect.LowerTriangle(Naive.Matrix(chosen.Length, chosen.Length, (a, b) => gram[chosen[a], chosen[b]]), found);
        var image = new double[matrix.Rows];
        columns.AddTo(0, 1, weights, image);
        Expect.Close(gram[chosen[0], chosen[3]], columns.Dot(3, image));
    }

    [Fact]
    public void BlocksSideBySideGiveALossInOnePass()
    {
        double[] x = new Draws(6).Vector(2 * N + 2), labels = [1, -1, -1, 1, 1, 1, -1];
        Term joined = new Logistic(Joined(), labels).Bind(new(new(x.Length)));
        Term plain = new Logistic(JoinedEntries, labels).Bind(new(new(x.Length)));
        Expect.Close(
            Expect.Written(x.Length, gradient => plain.Gradient(x, gradient)),
            Expect.Written(x.Length, gradient => joined.Gradient(x, gradient)));
        Expect.Close(plain.Value(x), joined.Value(x));
    }

    [Fact]
    public void BlocksSideBySideExtendTheirGramMatrix()
    {
        double[] weights = new Draws(7).Vector(M);
        double[,] truth = JoinedEntries.Transposed().Times(Naive.Diagonal(weights)).Times(JoinedEntries);
        var working = new WorkingColumns(Joined());
        foreach (int[] batch in (int[][])[[8], [0, 3], [11, 9, 7], [1], [6, 2, 10, 4]])
        {
            working.Append(batch);
            int[] members = working.Members.ToArray();
            Expect.LowerTriangle(
                Naive.Matrix(members.Length, members.Length, (a, b) => truth[members[a], members[b]]),
                working.Gram(weights, weightsAreConstant: true));
        }
    }

    private static SideBySide Joined() =>
        new([(Storage.Of("columns", Imaginary), N + 2, -0.5), (Real, 1, 2)], 2 * N + 2);

    private static IEnumerable<(int, int, double, double)> Entries() =>
        Enumerable.Range(0, M * N).Select(k => (k / N, k % N, Real[k / N, k % N], Imaginary[k / N, k % N]));

    private static LinearOperator Dense()
    {
        var entries = new Complex[M, N];
        foreach (var (i, j, real, imaginary) in Entries())
            entries[i, j] = new(real, imaginary);
        return entries.AsOperator();
    }

    /// <summary>A ⊗ I, where runs of so many rows and columns of A stay together.</summary>
    private static double[,] Repeated(double[,] a, int count, int rowRun, int columnRun) =>
        Naive.Matrix(count * a.GetLength(0), count * a.GetLength(1), (i, j) =>
            i / rowRun % count == j / columnRun % count
                ? a[i / rowRun / count * rowRun + i % rowRun, j / columnRun / count * columnRun + j % columnRun]
                : 0);
}
