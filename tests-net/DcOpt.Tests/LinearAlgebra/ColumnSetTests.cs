namespace DcOpt.Tests;

public class ColumnSetTests
{
    [Theory]
    [MemberData(nameof(Storage.Stored), MemberType = typeof(Storage))]
    public void AGrowingSelectionMatchesLoops(string kind)
    {
        var draws = new Draws(1);
        double[,] a = draws.Matrix(801, 23, 0.4);
        double[] weights = draws.Vector(801), y = draws.Vector(801);
        var working = new WorkingColumns(Storage.Of(kind, a));
        foreach (int[] batch in (int[][])[[7], [22, 0, 3, 9, 11], [1, 2, 20, 19, 4, 5, 6], [], [3, 21]])
        {
            if (batch.Length == 0)
                working.Clear();
            working.Append(batch);
            int[] members = working.Members.ToArray();
            double[,] part = Naive.Matrix(801, members.Length, (i, k) => a[i, members[k]]);
            CheckProducts(working, part, weights, draws);
            for (int k = 0; k < members.Length; k++)
            {
                double[] column = Naive.Vector(801, i => part[i, k]);
                double[] weighted = Naive.Vector(801, i => weights[i] * column[i]);
                double[] sum = [.. y];
                working.Columns.AddTo(k, 2, weights, sum);
                Expect.Close(y.Plus(2, weighted), sum);
                Expect.Close(column.Dot(weighted), working.Columns.SquaredNorm(k, weights));
                Expect.Close(column.Dot(column), working.SquaredNorm(k));
            }
        }
    }

    [Fact]
    public void ColumnsTooLargeToCopyAreStreamed()
    {
        const int Rows = 610_001;
        var draws = new Draws(2);
        double[,] a = draws.Matrix(Rows, 8);
        double[] weights = draws.Vector(Rows);
        var working = new WorkingColumns(a);
        working.Append([7, 6]);
        working.Gram(weights, weightsAreConstant: true);
        working.Append([5, 4, 3, 2, 1]);
        Assert.False(working.Columns.HasColumnAccess);
        CheckProducts(working, Naive.Matrix(Rows, 7, (i, k) => a[i, 7 - k]), weights, draws);
    }

    private static void CheckProducts(WorkingColumns working, double[,] part, double[] weights, Draws draws)
    {
        int rows = weights.Length, count = working.Count;
        double[] x = draws.Vector(count);
        Expect.Close(part.Times(x), Expect.Written(rows, result => working.Columns.Multiply(x, result)));
        double[] transposed = Expect.Written(count, result => working.Columns.MultiplyTransposed(weights, result));
        Expect.Close(part.Transposed().Times(weights), transposed, 1e-10);
        SquareMatrix gram = working.Gram(weights, weightsAreConstant: true);
        for (int j = 0; j < count; j++)
        {
            double[] row = Naive.Vector(count, k => Naive.Sum(rows, i => weights[i] * part[i, j] * part[i, k]));
            Expect.Close(row, gram.Row(j), 1e-10);
        }
    }
}
