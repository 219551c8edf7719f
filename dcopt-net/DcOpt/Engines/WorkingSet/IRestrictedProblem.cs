namespace DcOpt;

/// <summary>What <see cref="WorkingSet"/> needs of a loss, whether its rows are at hand or elsewhere.</summary>
internal interface IRestrictedProblem
{
    WorkingColumns Set { get; }

    bool IsOutOfReach { get; }

    bool FormsGramOften { get; }

    bool IsCheap { get; }

    double CurvatureAt(int j, double meanCurvature);

    /// <summary>A lower bound on <see cref="CurvatureAt"/>.</summary>
    double LeastCurvature(double meanCurvature);

    double MeanCurvature();

    void Solve(Span<double> x, ReadOnlySpan<double> wholeGradient, double loose);

    bool TrySolveWithin(Span<double> x, Span<double> lossGradient);

    void Sensitivity(ReadOnlySpan<double> x, Span<double> result);
}
