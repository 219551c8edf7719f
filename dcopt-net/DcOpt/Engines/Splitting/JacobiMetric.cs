namespace DcOpt;

/// <summary>The diagonal of H + ρK, for maps that allow nothing better.</summary>
internal sealed class JacobiMetric : Metric
{
    private readonly double[] hessian, gram;

    public JacobiMetric(SplitProblem split, CurvatureProbe curvature, double[] scratch)
        : base(split)
    {
        hessian = curvature.Diagonal(scratch);
        gram = new double[scratch.Length];
        foreach (SplitTerm term in split.Added)
        {
            term.Map.Matrix(scratch).SquaredNorms(ofColumns: true, scratch);
            Vec.AddScaled(term.Weight, scratch, gram);
        }
    }

    public override bool Solve(double[] rightSide)
    {
        for (int j = 0; j < rightSide.Length; j++)
        {
            // An entry that nothing curves in is left to the successor.
            double diagonal = hessian[j] + Penalty * gram[j];
            rightSide[j] = diagonal > 0 ? rightSide[j] / diagonal : 0;
        }

        return true;
    }
}
