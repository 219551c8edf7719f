namespace DcOpt.Tests;

public class SubmatrixFactorTests
{
    private const int Order = 60;

    [Theory]
    [InlineData(0.02)]
    [InlineData(0.4)]
    public void SolvesWhileRowsComeAndGoAndChange(double churn)
    {
        var draws = new Draws(1);
        double[,] a = Naive.WithSpectrum(draws, Order, Order, Naive.Vector(Order, i => 1 + i), symmetric: true);
        SquareMatrix gram = a.Square();
        var factor = new SubmatrixFactor();
        bool[] isChosen = [.. Enumerable.Range(0, Order).Select(i => i % 4 > 0)];
        double[] shifts = new double[Order];
        int reused = 0;
        for (int round = 0; round < 80; round++)
        {
            for (int i = 1; i < Order; i++)
            {
                isChosen[i] ^= draws.Uniform(0, 1) < churn;
                if (draws.Uniform(0, 1) < churn)
                    shifts[i] = draws.Uniform(0, 1);
            }

            int[] chosen = [.. Enumerable.Range(0, Order).Where(i => isChosen[i])];
            double[,] part = Naive.Matrix(
                chosen.Length, chosen.Length, (i, j) => 2 * a[chosen[i], chosen[j]] + (i == j ? shifts[chosen[i]] : 0));
            factor.Load(gram, 2, chosen, Naive.Vector(chosen.Length, i => part[i, i]));
            Assert.True(factor.TryFactor());
            double[] x = draws.Vector(chosen.Length), b = part.Times(x);
            factor.Solve(b);
            Expect.Close(x, b);
            reused += factor.Reused;
        }

        Assert.True(reused > (churn < 0.1 ? 1000 : 0));
    }

    [Fact]
    public void FollowsTheMatrixWhenItDropsRows()
    {
        var draws = new Draws(2);
        double[,] a = Naive.WithSpectrum(draws, Order, Order, Naive.Vector(Order, i => 1 + i), symmetric: true);
        SquareMatrix gram = a.Square();
        var factor = new SubmatrixFactor();
        factor.Load(gram, 1, [.. Enumerable.Range(0, Order)], Naive.Vector(Order, i => a[i, i]));
        Assert.True(factor.TryFactor());
        int[] kept = [.. Enumerable.Range(0, Order).Where(i => i != 41)];
        gram.Keep(kept);
        factor.Renumber(kept);
        double[] diagonal = Naive.Vector(kept.Length, i => a[kept[i], kept[i]]);
        factor.Load(gram, 1, [.. Enumerable.Range(0, kept.Length)], diagonal);
        Assert.Equal(kept.Length, factor.Reused);
        Assert.True(factor.TryFactor());
        double[] x = draws.Vector(kept.Length);
        double[] b = Naive.Matrix(kept.Length, kept.Length, (i, j) => a[kept[i], kept[j]]).Times(x);
        factor.Solve(b);
        Expect.Close(x, b);
    }

    [Fact]
    public void ReflectedPivotsGiveADescentDirectionAndAreNotKept()
    {
        var draws = new Draws(3);
        double[,] a = Naive.WithSpectrum(draws, 12, 12, Naive.Vector(12, i => 0.1 + i), symmetric: true);
        SquareMatrix gram = a.Square();
        var factor = new SubmatrixFactor();
        int[] all = [.. Enumerable.Range(0, 12)];
        double[] indefinite = Naive.Vector(12, i => a[i, i] - 1.5);
        factor.Load(gram, 1, all, indefinite);
        Assert.False(factor.TryFactor());
        factor.Load(gram, 1, all, indefinite);
        Assert.True(factor.TryFactor(reflections: 4));
        double[] slope = draws.Vector(12), step = [.. slope];
        factor.Solve(step);
        Assert.True(step.Dot(slope) > 0);
        factor.Load(gram, 1, all, indefinite);
        Assert.False(factor.TryFactor());
    }
}
