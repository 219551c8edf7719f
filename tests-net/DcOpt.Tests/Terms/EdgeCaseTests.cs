namespace DcOpt.Tests;

public class EdgeCaseTests
{
    [Fact]
    public void SupportRefusesABallThatLeavesEntriesFree()
    {
        var support = new Support(new GroupBall(1, (int[][])[[0, 1]]));
        var error = Assert.Throws<ArgumentException>(() => support.ValueAt([1, 2, 3]));
        Assert.Contains("bounded", error.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void AConvexInequalityHasAProjection() =>
        Expect.Close([0.75, -0.25, 0], Expect.Written(3, u => (new L1(2) <= 2).ProxAt([2, -1.5, 0.1], 1, u)), 1e-7);

    [Fact]
    public void AProxThatCannotBeVouchedForIsRefused() =>
        Assert.Throws<ArgumentException>(() =>
            new Lp(1, 0.5).Of(new Difference()).ProxAt([1, 2, 4], 1, new double[3]));

    [Fact]
    public void ALargeEntryDoesNotExcuseASmallOne()
    {
        Assert.Equal(double.PositiveInfinity, new Sparse(1).ValueAt([1e12, 1]));
        Assert.Equal(double.PositiveInfinity, new Box(0, double.PositiveInfinity).ValueAt([1e12, -1]));
        Assert.Equal(double.PositiveInfinity, new FixedEntries((double[])[0, 1], 2).ValueAt([1e12, 1]));
    }

    [Theory]
    [InlineData(1e-200)]
    [InlineData(1e200)]
    public void SquaresOutOfRangeDoNoHarm(double scale)
    {
        double[] v = [3 * scale, -4 * scale, scale, 0];
        Assert.Equal([0, v[1], 0, 0], Expect.Written(4, u => new Sparse(1).ProxAt(v, 1, u)));
        Expect.Close(6, new GroupL2(1, 2).ValueAt(v) / scale);
    }

    [Fact]
    public void AnL1BallKeepsItsDigitsFarAway() =>
        Expect.Close([0, -1, 0], Expect.Written(3, u => new L1Ball(1).ProxAt([5, -1e17, 3e16], 1, u)));

    [Fact]
    public void ABoundedSimplexKeepsItsDigitsFarAway() =>
        Expect.Close(
            [0.6, 0, 0.4],
            Expect.Written(3, u => (new Simplex() + new Box(0, 0.6)).ProxAt([1e17, 1, 2], 1, u)));

    [Fact]
    public void AFarVertexDoesNotBlurTheNearOnes()
    {
        var triangle = new Polytope(new double[,] { { 1e9, 0 }, { 0, 0 }, { 0, 1 } });
        Expect.Close([0, 0.5], Expect.Written(2, u => triangle.ProxAt([-5, 0.5], 1, u)));
    }

    [Fact]
    public void EachRowOfAnAffineSetIsJudgedOnItsOwnScale() =>
        Assert.Equal(double.PositiveInfinity, new Affine(Naive.Diagonal(1e12, 1), 0).ValueAt([0, 1]));

    [Fact]
    public void AnAffineSetOfOnePointContainsItsProjection()
    {
        var origin = new Affine(new Draws(1).Matrix(3, 3), 0);
        Assert.Equal(0, origin.ValueAt(Expect.Written(3, u => origin.ProxAt([1, 2, 3], 1, u))));
    }

    [Theory]
    [InlineData("LowRank")]
    [InlineData("PSD")]
    [InlineData("Nuclear")]
    [InlineData("RankPenalty")]
    public void PartialDecompositionsGiveTheProxOfAPlantedSpectrum(string name)
    {
        const int N = 64;
        Term unbound = name switch
        {
            "LowRank" => new LowRank(2),
            "PSD" => new Psd(2),
            "Nuclear" => new Nuclear(1),
            _ => new RankPenalty(1),
        };
        Term term = unbound.Bind(new(new(N, N)));
        foreach (int rank in (int[])[2, 2, 5, 1, 0, 3])
        {
            double[] spectrum = Naive.Vector(N, i => i < rank ? 9 - i : 0.01 * (N - i) / N);
            double Kept(int i) => name switch
            {
                "Nuclear" => Math.Max(spectrum[i] - 1, 0),
                "RankPenalty" => i < rank ? spectrum[i] : 0,
                _ => i < 2 ? spectrum[i] : 0,
            };
            double[] Planted(double[] values) =>
                Naive.WithSpectrum(new(2), N, N, values, symmetric: name == "PSD").Flat();
            Expect.Close(
                Planted(Naive.Vector(N, Kept)),
                Expect.Written(N * N, u => term.Prox(Planted(spectrum), 1, null, u)),
                1e-9);
        }
    }
}
