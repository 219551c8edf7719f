namespace DcOpt.Tests;

public class SpectrumTests
{
    public static TheoryData<bool, int, int> Cases => new()
    {
        { true, 1, 1 }, { true, 1, 4 }, { true, 4, 1 }, { true, 9, 9 }, { true, 12, 8 }, { true, 8, 12 },
        { false, 1, 1 }, { false, 1, 4 }, { false, 4, 1 }, { false, 9, 9 }, { false, 12, 8 }, { false, 8, 12 },
    };

    [Theory]
    [MemberData(nameof(Cases))]
    public void ProductsMatchLoops(bool native, int m, int n)
    {
        var draws = new Draws(1);
        double[,] a = draws.Matrix(m, 5), b = draws.Matrix(5, n);
        foreach (var (flipA, flipB) in ((bool, bool)[])[(false, false), (false, true), (true, false), (true, true)])
        {
            double[] left = (flipA ? a.Transposed() : a).Flat(), right = (flipB ? b.Transposed() : b).Flat();
            Decompositions algebra = Algebra(native);
            double[] product = Expect.Written(m * n, c => algebra.Multiply(left, flipA, right, flipB, m, n, 5, c));
            Expect.Close(a.Times(b).Flat(), product);
        }
    }

    [Theory]
    [MemberData(nameof(Cases))]
    public void SvdFindsAPlantedSpectrum(bool native, int m, int n)
    {
        int r = Math.Min(m, n);
        double[] planted = Naive.Vector(r, i => Math.Max(3 - i / 2, 0));
        double[] left = new double[m * r], values = new double[r], right = new double[r * n];
        double[,] a = Naive.WithSpectrum(new(2), m, n, planted);
        Algebra(native).Svd(a.Flat(), m, n, left, values, right);
        Expect.Close(planted, values);
        Expect.Close(a.Flat(), left.Folded(r).Times(Naive.Diagonal(values)).Times(right.Folded(n)).Flat());
        CheckOrthonormalRows(right.Folded(n));
        CheckOrthonormalRows(left.Folded(r).Transposed());
    }

    [Theory]
    [MemberData(nameof(Cases))]
    public void EigenFindsAPlantedSpectrum(bool native, int n, int seed)
    {
        double[] planted = Naive.Vector(n, i => i / 2 - 2);
        double[] values = new double[n], vectors = new double[n * n];
        double[,] a = Naive.WithSpectrum(new((ulong)seed), n, n, planted, symmetric: true);
        Decompositions.Symmetrise(a.Flat(), n, vectors);
        Algebra(native).SymmetricEigen(vectors, n, values);
        Expect.Close(planted, values);
        double[,] rows = vectors.Folded(n);
        Expect.Close(a.Flat(), rows.Transposed().Times(Naive.Diagonal(values)).Times(rows).Flat());
        CheckOrthonormalRows(rows);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void NotANumberComesBackAsSuch(bool native)
    {
        double[] singular = new double[2], eigen = new double[2];
        Algebra(native).Svd([1, double.NaN, 0, 1], 2, 2, new double[4], singular, new double[4]);
        Algebra(native).SymmetricEigen([double.PositiveInfinity, 0, 0, 1], 2, eigen);
        Assert.All(singular.Concat(eigen), value => Assert.Equal(double.NaN, value));
    }

    [Theory]
    [InlineData(1, 2, 2)]
    [InlineData(5, 0, 0)]
    [InlineData(5, -7, 1)]
    [InlineData(60, -1, 9)]
    [InlineData(60, 1e-9, 3e-9)]
    public void LanczosFindsBothEnds(int n, double low, double high)
    {
        double size = Math.Max(Math.Max(-low, high), 1e-100);
        double[] planted = Naive.Vector(n, i => low + (high - low) * i / Math.Max(n - 1, 1));
        double[,] a = Naive.WithSpectrum(new(3), n, n, planted, symmetric: true);
        var (smallest, largest) = Lanczos.Extremes(new SymmetricPart(a), n, 1e-9, bothEnds: true);
        Expect.Close([low / size, high / size], [smallest / size, largest / size], 1e-7);
        Expect.Close(Math.Max(-low, high) / size, Math.Sqrt(Lanczos.SquaredNorm(a, 1e-9)) / size, 1e-7);
    }

    [Theory]
    [InlineData(90, 70)]
    [InlineData(70, 90)]
    public void LeadingSvdFollowsAChangingMatrix(int m, int n)
    {
        var svd = new LeadingSvd(m, n);
        for (int call = 0; call < 4; call++)
        {
            double[] planted = Naive.Vector(40, i => i < 3 ? 9 - i + call : 0.1 / i);
            Assert.True(svd.TryLeading(Naive.WithSpectrum(new((ulong)call / 2), m, n, planted).Flat(), 3));
            Assert.False(svd.IsFull);
            double[] leading = Naive.Vector(40, i => i < 3 ? planted[i] : 0);
            double[,] truncated = Naive.WithSpectrum(new((ulong)call / 2), m, n, leading);
            double[] composed = Expect.Written(m * n, result => svd.Compose(svd.Values.AsSpan(0, 3), result));
            Expect.Close(truncated.Flat(), composed, 1e-11);
        }
    }

    [Fact]
    public void LeadingSvdTakesASpectrumWithoutAGap()
    {
        var svd = new LeadingSvd(50, 50);
        double[] planted = Naive.Vector(50, i => 1 - 1e-3 * i);
        svd.Leading(Naive.WithSpectrum(new(4), 50, 50, planted).Flat(), 2);
        Expect.Close(planted.AsSpan(0, 2), svd.Values.AsSpan(0, 2));
    }

    [Theory]
    [InlineData(0.01)]
    [InlineData(9.9)]
    public void LeadingSvdIsNotTrappedByAnOldInvariantSubspace(double rest)
    {
        const int N = 200;
        var svd = new LeadingSvd(N, N);
        double[] before = Naive.Vector(N, i => i < 8 ? 0.1 / i : 0), after = Naive.Vector(N, _ => rest);
        before[0] = after[0] = 10;
        after[N - 1] = 10.1;
        svd.Leading(Naive.Diagonal(before).Flat(), 1);
        svd.Leading(Naive.Diagonal(after).Flat(), 1);
        Expect.Close(10.1, svd.Values[0]);
    }

    private static Decompositions Algebra(bool native) => new(native ? Lapack.Current : null);

    private static void CheckOrthonormalRows(double[,] a) =>
        Expect.Close(Naive.Diagonal(Naive.Vector(a.GetLength(0), _ => 1)).Flat(), a.Times(a.Transposed()).Flat());
}
