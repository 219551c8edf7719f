namespace DcOpt.Tests;

/// <summary>A convex program is solved exactly when the KKT conditions hold, so they are the truth here.</summary>
public class DualActiveSetQpTests
{
    private const double Accuracy = 1e-7;

    [Theory]
    [InlineData(double.PositiveInfinity)]
    [InlineData(0.7)]
    public void RandomProgramsMeetTheKktConditions(double price)
    {
        for (ulong seed = 0; seed < 300; seed++)
        {
            var random = new SplitMix(seed);
            int n = 1 + (int)(seed % 9), m = (int)(seed % 13);
            DualActiveSetQp qp = Draw(ref random, n, m, isConsistent: double.IsInfinity(price));
            qp.Prices.AsSpan(0, m).Fill(price);
            double[] gradient = new double[n], root = new double[n];
            random.Fill(gradient);
            random.Fill(root);
            Assert.True(qp.TrySolve(RidgePlusRankOne(root), gradient));

            double[] balance = [.. gradient.Select((g, j) => g + 0.1 * qp.X[j] + root[j] * Vec.Dot(root, qp.X))];
            for (int k = 0; k < m + n; k++)
            {
                double y = qp.Multipliers[k], value = qp.ValueAt(k, qp.X);
                for (int j = 0; j < n; j++)
                    balance[j] += k < m ? y * qp.Rows[k * n + j] : k - m == j ? y : 0;
                Assert.True(Math.Abs(y) <= qp.Prices[k]);
                Assert.True(value <= qp.Upper[k] + Accuracy || y == qp.Prices[k]);
                Assert.True(value >= qp.Lower[k] - Accuracy || y == -qp.Prices[k]);
                Assert.True(y <= 0 || value >= qp.Upper[k] - Accuracy);
                Assert.True(y >= 0 || value <= qp.Lower[k] + Accuracy);
            }

            Assert.True(Vec.MaxAbs(balance) < Accuracy);
        }
    }

    [Fact]
    public void InconsistentRowsAreReported()
    {
        var qp = new DualActiveSetQp(2, 1) { Rows = [1, 1] };
        new double[] { 3, 0, 0 }.CopyTo(qp.Lower, 0);
        new double[] { 3, 1, 1 }.CopyTo(qp.Upper, 0);
        Assert.False(qp.TrySolve(RidgePlusRankOne([1, 2]), [0, 0]));
    }

    /// <summary>A third of the rows are equalities, and the last repeats the first.</summary>
    private static DualActiveSetQp Draw(ref SplitMix random, int n, int m, bool isConsistent)
    {
        var qp = new DualActiveSetQp(n, m) { Rows = new double[m * n] };
        double[] inside = new double[n];
        random.Fill(qp.Rows);
        random.Fill(inside);
        if (m > 1)
            qp.Rows.AsSpan(0, n).CopyTo(qp.Rows.AsSpan((m - 1) * n));
        for (int k = 0; k < m + n; k++)
        {
            double centre = qp.ValueAt(k, inside) + (isConsistent || k >= m ? 0 : random.Next());
            bool isEquality = k < m && k % 3 == 0;
            qp.Lower[k] = isEquality ? centre : k % 3 == 1 ? double.NegativeInfinity : centre - random.Next();
            qp.Upper[k] = isEquality ? centre : centre + random.Next();
            qp.Noise[k] = 1e-15;
        }

        return qp;
    }

    private static Cholesky RidgePlusRankOne(double[] root)
    {
        var factor = new Cholesky();
        factor.Lower.Resize(root.Length);
        for (int i = 0; i < root.Length; i++)
        {
            for (int j = 0; j <= i; j++)
                factor.Lower[i, j] = root[i] * root[j] + (i == j ? 0.1 : 0);
        }

        Assert.True(factor.Factor());
        return factor;
    }
}
