namespace DcOpt.Tests;

/// <summary>The parts of the low-rank engines against plain loops, and completion in factors from .NET.</summary>
public class LowRankTests
{
    [Theory]
    [InlineData(false, false)]
    [InlineData(false, true)]
    [InlineData(true, false)]
    [InlineData(true, true)]
    public void TilesMakeTheWholeProduct(bool transposeA, bool transposeB)
    {
        const int M = 75, N = 70, K = 140;
        var draws = new Draws(1);
        double[] a = draws.Vector(M * K), b = draws.Vector(K * N);
        double[] Product(Decompositions algebra) =>
            Expect.Written(M * N, c => algebra.Multiply(a, transposeA, b, transposeB, M, N, K, c));
        Expect.Close(Product(new(null)), Product(new() { UsesWorkers = true }));
    }

    [Fact]
    public void ProductsOnAPatternHoldAtEveryWidth()
    {
        const int M = 9, N = 11;
        var draws = new Draws(2);
        double[] mask = Naive.Vector(M * N, _ => draws.Below(2));
        SeenEntries seen = SeenEntries.OfDense(M, N, mask, draws.Vector(M * N));
        double[] dense = seen.ToDense(seen.Targets);
        var plain = new Decompositions(null);
        for (int width = 1; width <= 27; width++)
        {
            double[] left = draws.Vector(M * width), right = draws.Vector(N * width);
            Expect.Close(
                Expect.Written(M * width, c => plain.Multiply(dense, false, right, false, M, width, N, c)),
                Expect.Written(M * width, c => seen.Multiply(seen.Targets, right, width, c)));
            double[] all = Expect.Written(M * N, c => plain.Multiply(left, false, right, true, M, N, width, c));
            Expect.Close(
                Naive.Vector(M * N, j => mask[j] * all[j]),
                seen.ToDense(Expect.Written(seen.Count, c => seen.Sample(left, right, width, c))));
        }
    }

    /// <summary>Columns of very different lengths, which are nearly equal if the spread is small.</summary>
    [Theory]
    [InlineData(1)]
    [InlineData(1e-2)]
    [InlineData(1e-7)]
    [InlineData(0)]
    public void AThinSvdIsOrthonormal(double spread)
    {
        const int N = 60, K = 5;
        var draws = new Draws(3);
        double[] common = draws.Vector(N);
        double[] block = Naive.Vector(N * K, j => (common[j / K] + spread * draws.Uniform()) / Math.Pow(100, j % K));
        double[] left = new double[N * K], values = new double[K], right = new double[K * K];
        var algebra = new Decompositions();
        new ThinSvd(algebra).Decompose([.. block], N, K, left, values, right);
        Expect.Close(
            Naive.Vector(K * K, j => j / K == j % K ? 1 : 0),
            Expect.Written(K * K, c => algebra.Multiply(left, true, left, false, K, K, N, c)));
        Factors.ScaleColumns(left, N, values, left);
        Expect.Close(block, Expect.Written(N * K, c => algebra.Multiply(left, false, right, false, N, K, K, c)));
    }

    [Fact]
    public void ALargeCompletionGivesFactorsAndResumesFromThem()
    {
        const int Rows = 2100, Columns = 2000;
        var distance = SquaredDistance.OfEntries(
            Rows, Columns, [1, 0, 0, 5], [0, 1, 0, 5], [2, 3, 1, double.NaN], [1, 1, 1, 0]);
        Solution solution = Solver.Minimize(distance + new LowRank(1));
        Assert.True(solution.Success);
        Assert.Equal((Rows, Columns, 1), (solution.Factors!.Rows, solution.Factors.Columns, solution.Factors.Rank));
        Expect.Close(6, solution.Factors[1, 1], 1e-6);
        Expect.Close(6, solution.X[Columns + 1], 1e-6);
        Assert.Equal(Rows * Columns, solution.Gradient.Length);
        Assert.True(Solver.Resume(distance + new LowRank(1), solution, options: new() { MaxIterations = 0 }).Success);
        Assert.Throws<ArgumentOutOfRangeException>(() => solution.Factors[0, Columns]);
    }

    [Fact]
    public void ABadListOfEntriesIsNamed()
    {
        static string Complaint(int[] rows, int[] columns, double[] values) =>
            Assert.Throws<ArgumentException>(() => SquaredDistance.OfEntries(2, 2, rows, columns, values)).Message;
        Assert.Contains("twice", Complaint([0, 0], [1, 1], [1, 2]), StringComparison.Ordinal);
        Assert.Contains("columnIndices", Complaint([0], [2], [1]), StringComparison.Ordinal);
        Assert.Contains("rowIndices", Complaint([0, 1], [0], [1]), StringComparison.Ordinal);
        Assert.Contains("M must be finite", Complaint([0], [0], [double.NaN]), StringComparison.Ordinal);
    }
}
