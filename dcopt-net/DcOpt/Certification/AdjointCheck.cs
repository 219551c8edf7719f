namespace DcOpt;

/// <summary>The dot-product test of a matrix-free operator: yᵀ(Av) must equal vᵀ(Aᵀy) (Claerbout 1992).</summary>
internal static class AdjointCheck
{
    // The mismatch allowed, beside the size of the two products. Single precision stays well below it.
    private const double Allowed = 2e-5;

    private const int Samples = 2;

    /// <summary>Names an operator whose transposed product is wrong, in a sentence; null if there is none.</summary>
    public static string? FindFault(CallerInputs inputs)
    {
        foreach (var (matrix, name) in inputs.Matrices.DistinctBy(input => input.Matrix))
        {
            if (!matrix.HasColumns && Mismatch(matrix) is > Allowed and double mismatch)
            {
                return $"A wrong adjoint is the likely cause: the transposed product (rmatvec) of {name} differs from "
                    + $"the transpose of its product (matvec) by about {mismatch.ToString("0e0", null)} of its size.";
            }
        }

        return null;
    }

    private static double Mismatch(LinearOperator matrix)
    {
        double[] v = new double[matrix.Columns], pulled = new double[matrix.Columns];
        double[] y = new double[matrix.Rows], pushed = new double[matrix.Rows];
        var random = new SplitMix(20);
        double worst = 0;
        for (int sample = 0; sample < Samples; sample++)
        {
            random.Fill(v);
            random.Fill(y);
            matrix.Multiply(v, pushed);
            matrix.MultiplyTransposed(y, pulled);
            Vec.Multiply(y, pushed, pushed);
            Vec.Multiply(v, pulled, pulled);

            // The terms have random signs, so their norm is the size of their sum.
            double size = Math.Max(Vec.Norm(pushed), Vec.Norm(pulled));
            worst = Math.Max(worst, Certifier.Ratio(Math.Abs(Vec.Sum(pushed) - Vec.Sum(pulled)), size));
        }

        return worst;
    }
}
