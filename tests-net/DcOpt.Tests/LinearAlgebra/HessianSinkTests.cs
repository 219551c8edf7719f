namespace DcOpt.Tests;

/// <summary>Whatever is written to a sink, the dense and the sparse one both hold the sum made by loops.</summary>
public class HessianSinkTests
{
    private const int N = 13;

    public static TheoryData<string> WithHessian => Catalogue.Where(term => term.Is(Traits.Hessian));

    [Theory]
    [MemberData(nameof(WithHessian))]
    public void EveryTermWritesTheDerivativeOfItsGradient(string name)
    {
        Term term = Catalogue.All[name].Bind();
        double[] x = new Draws(1).Vector(term.Size);
        double[,] expected = Derivative(x, (point, gradient) => term.Gradient(point, gradient));
        Check(Times(-2, expected), sink => term.AddHessian(x, -2, sink), 1e-6);
    }

    [Theory]
    [MemberData(nameof(Storage.Stored), MemberType = typeof(Storage))]
    public void EveryCurvedMapWritesTheDerivativeOfItsAdjoint(string kind)
    {
        var draws = new Draws(2);
        double[,] a = draws.Matrix(N, N, 0.3), b = draws.Matrix(N, N, 0.3);
        double[] labels = Naive.Vector(N, i => i % 2), x = draws.Vector(N), y = [1.5, 0, -2];
        LinearOperator[] matrices = [Storage.Of(kind, a), Storage.Of(kind, b), Storage.Of(kind, Symmetric(b))];
        Term[] terms = [new Logistic(matrices[0], labels), new SquaredDistance(x), new Quadratic(matrices[1])];
        Map[] maps =
        [
            new QuadraticMap(matrices, draws.Matrix(3, N), 0),
            new TermMap(terms),
            new AffineMap(Storage.Of(kind, draws.Matrix(3, N)), null),
        ];
        foreach (Map map in maps.Select(map => map.Bind(new Binding(new Shape(N)))))
        {
            Assert.True(map.HasCurvature);
            double[,] expected = Derivative(x, (point, result) => map.Adjoint(point, y, result));
            Check(expected, sink => map.AddCurvature(x, y, sink), 1e-6);
        }
    }

    [Fact]
    public void ARemoteLossWritesTheBlockThatItIsSent()
    {
        double[,] q = Symmetric(new Draws(3).Matrix(N, N, 0.3));
        void SendRows(ReadOnlySpan<double> x, ReadOnlySpan<double> columns, int first, Span<double> rows)
        {
            for (int i = first, place = 0; i < columns.Length; i++)
            {
                for (int j = 0; j <= i; j++)
                    rows[place++] = q[(int)columns[i], (int)columns[j]];
            }
        }

        var loss = new RemoteLoss(100, N, isQuadratic: true, (_, _) => 0, SendRows, (_, _) => { });
        Term bound = loss.Bind(new Binding(new Shape(N)));
        Check(Times(3, q), sink => bound.AddHessian(new double[N], 3, sink));
    }

    [Theory]
    [MemberData(nameof(Storage.Stored), MemberType = typeof(Storage))]
    public void PartsOfEveryKindAddUp(string kind)
    {
        var draws = new Draws(4);
        double[,] a = draws.Matrix(60, N, 0.2), q = draws.Matrix(N, N, 0.2), r = Symmetric(draws.Matrix(N, N, 0.2));
        double[,] block = Symmetric(draws.Matrix(4, 4));
        LinearOperator matrix = Storage.Of(kind, a);
        SymmetricPart[] quadratics = [new(Storage.Of(kind, q)), new(Storage.Of(kind, r)), new(Storage.Of(kind, r))];

        // Few weighted rows take another path than many.
        foreach (double density in (double[])[1, 0.1])
        {
            double[] weights = draws.Matrix(1, 60, density).Flat();
            double[,] gram = Gram(a, weights);
            double[,] expected = Naive.Matrix(N, N, (i, j) =>
                2 * gram[i, j] + (3 - 1) * (q[i, j] + q[j, i]) / 2 + 5 * r[i, j]
                + (i < 4 && j < 4 ? 7 * block[i, j] : 0) + (i == j && i == 6 ? 11 : 0));
            Check(expected, sink =>
            {
                sink.AddGram(matrix, isConstant: true, weights, 2);
                sink.Add(quadratics, [3, 0, 5]);
                sink.Add(quadratics[0], -1);
                sink.AddBlock(block.Square(), 7);
                sink.AddDiagonal(6, 11);
            });
        }
    }

    [Theory]
    [MemberData(nameof(Storage.Stored), MemberType = typeof(Storage))]
    public void OneMatrixMayComeWithAndWithoutWeights(string kind)
    {
        var draws = new Draws(5);
        double[,] a = draws.Matrix(30, N, 0.5);
        double[] weights = draws.Vector(30);
        LinearOperator matrix = Storage.Of(kind, a);
        Check(Gram(a, Naive.Vector(30, i => 2 + weights[i])), sink =>
        {
            sink.AddGram(matrix, isConstant: true, [], 1);
            sink.AddGram(matrix, isConstant: true, weights, 1);
            sink.AddGram(matrix, isConstant: true, [], 1);
        });
    }

    [Theory]
    [MemberData(nameof(Storage.Stored), MemberType = typeof(Storage))]
    public void CentredColumnsAndAnInterceptHaveAGramMatrix(string kind)
    {
        var draws = new Draws(6);
        double[,] a = draws.Matrix(20, N - 1, 0.3);
        double[] means = draws.Matrix(1, N - 1, 0.5).Flat(), scales = draws.Vector(N - 1), weights = draws.Vector(20);
        double[,] whole = Naive.Matrix(20, N, (i, j) => j == N - 1 ? 1 : (a[i, j] - means[j]) * scales[j]);
        var matrix = new InterceptMatrix((StoredMatrix)Storage.Of(kind, a), means, scales);
        Check(Gram(whole, weights), sink => sink.AddGram(matrix, isConstant: true, weights, 1));
    }

    [Fact]
    public void AMatrixThatChangesIsReadAgain()
    {
        var draws = new Draws(7);
        var a = new double[9, N];
        LinearOperator matrix = a;
        HessianSink[] sinks = [new DenseHessian(N), new SparseHessian(N)];
        foreach (double density in (double[])[0.1, 0.6, 0.1])
        {
            Array.Copy(draws.Matrix(9, N, density), a, a.Length);
            foreach (HessianSink sink in sinks)
            {
                SquareMatrix built = Build(sink, _ => sink.AddGram(matrix, isConstant: false, [], 1));
                Expect.LowerTriangle(a.Transposed().Times(a), built);
            }
        }
    }

    [Fact]
    public void ScaledScopesNestAndEnd()
    {
        var draws = new Draws(8);
        double[] outer = draws.Vector(N), inner = draws.Vector(N);
        double[,] q = Symmetric(draws.Matrix(N, N, 0.4));
        var part = new SymmetricPart(q);
        double[,] expected = Naive.Matrix(N, N, (i, j) =>
            q[i, j] * (1 + 16 + outer[i] * outer[j] * (2 + 8 + 4 * inner[i] * inner[j])));
        Check(expected, sink =>
        {
            sink.Add(part, 1);
            using (sink.Scaled(outer))
            {
                sink.Add(part, 2);
                using (sink.Scaled(inner))
                    sink.Add(part, 4);
                sink.Add(part, 8);
            }

            sink.Add(part, 16);
        });
    }

    [Fact]
    public void ThePatternOfALongChainIsSmallAndLasts()
    {
        const int Length = 200_000;
        LinearOperator differences = new Difference().Bind(new Binding(new Shape(Length))).Jacobian(new double[Length]);
        double[] weights = Naive.Vector(Length - 1, i => i % 2);
        var sink = new SparseHessian(Length);
        int Rebuild()
        {
            sink.Clear();
            sink.AddGram(differences, isConstant: true, weights, 1);
            return sink.PatternVersion;
        }

        int first = Rebuild();
        Assert.Equal(Length + Length / 2 - 1, sink.Values.Length);
        Array.Fill(weights, 3);
        int second = Rebuild();
        Assert.NotEqual(first, second);
        Assert.Equal(2 * Length - 1, sink.Values.Length);
        Expect.Close([3, -3, 6, -3], sink.Values[..4]);

        weights[0] = 0;
        long allocated = GC.GetAllocatedBytesForCurrentThread();
        int third = Rebuild();
        Assert.Equal(allocated, GC.GetAllocatedBytesForCurrentThread());
        Assert.Equal(second, third);
        Expect.Close([0, 0, 3, -3], sink.Values[..4]);
    }

    /// <summary>Checks both sinks, in a first build, in a second one, and in rescaled variables.</summary>
    private static void Check(double[,] expected, Action<HessianSink> write, double tolerance = 1e-11)
    {
        int n = expected.GetLength(0);
        double[] units = Naive.Vector(n, j => 1.0 / (1 + j));
        double[,] rescaled = Naive.Matrix(n, n, (i, j) => units[i] * expected[i, j] * units[j]);
        void WriteRescaled(HessianSink sink)
        {
            using (sink.Scaled(units))
                write(sink);
        }

        HessianSink dense = new DenseHessian(n), sparse = new SparseHessian(n);
        foreach (var (truth, action) in new[] { (expected, write), (expected, write), (rescaled, WriteRescaled) })
        {
            SquareMatrix fromDense = Build(dense, action), fromSparse = Build(sparse, action);
            Expect.LowerTriangle(truth, fromDense, tolerance);
            Expect.LowerTriangle(truth, fromSparse, tolerance);
            Expect.LowerTriangle(Naive.Matrix(n, n, (i, j) => fromDense[i, j]), fromSparse);
        }
    }

    private static SquareMatrix Build(HessianSink sink, Action<HessianSink> write)
    {
        sink.Clear();
        write(sink);
        if (sink is not SparseHessian sparse)
            return ((DenseHessian)sink).Matrix;
        var lower = new double[sink.Size, sink.Size];
        for (int column = 0; column < sink.Size; column++)
        {
            int start = sparse.ColumnStarts[column];
            int[] rows = sparse.RowIndices[start..sparse.ColumnStarts[column + 1]].ToArray();
            Assert.Equal(column, rows[0]);
            Assert.Equal(rows.Distinct().Order(), rows);
            for (int k = 0; k < rows.Length; k++)
                lower[rows[k], column] = sparse.Values[start + k];
        }

        return lower.Square();
    }

    /// <summary>The Jacobian of a gradient, by central differences.</summary>
    private static double[,] Derivative(double[] x, Action<double[], double[]> gradientAt)
    {
        const double Step = 1e-6;
        double[] Moved(int j, double step)
        {
            double[] point = Naive.Vector(x.Length, i => x[i] + (i == j ? step : 0));
            return Expect.Written(x.Length, result => gradientAt(point, result));
        }

        return Naive.Matrix(x.Length, x.Length, (i, j) => (Moved(j, Step)[i] - Moved(j, -Step)[i]) / (2 * Step));
    }

    private static double[,] Gram(double[,] a, double[] weights) =>
        a.Transposed().Times(Naive.Diagonal(weights)).Times(a);

    private static double[,] Symmetric(double[,] a) =>
        Naive.Matrix(a.GetLength(0), a.GetLength(0), (i, j) => a[i, j] + a[j, i]);

    private static double[,] Times(double scale, double[,] a) => a.Flat().Times(scale).Folded(a.GetLength(1));
}
