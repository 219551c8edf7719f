namespace DcOpt;

/// <summary>
/// A lifted variable may end above its kink where the model is flat in it, and yet gain by coming all the way down,
/// say onto another piece of a minimum. A certificate of the lifted model then says nothing of the model as written.
/// </summary>
internal static class LiftedSlack
{
    // A gain within so many times what the residuals allow is no sign of that.
    private const double Allowance = 10;

    /// <summary>Whether the Lagrangian falls when the lifted variables take their true values.</summary>
    public static bool Matters(Attempt attempt)
    {
        if (attempt is not { IsLifted: true, Outcome.Converged: true, Problem: { } problem })
            return false;
        double[] x = attempt.Solution.X, exact = attempt.Compiled.Completed(attempt.Own);
        double held = Lagrangian(problem, x, attempt.Outcome.Duals, out double size);
        double gain = held - Lagrangian(problem, exact, attempt.Outcome.Duals, out _);
        double move = x.Zip(exact).Sum(pair => Math.Abs(pair.First - pair.Second));
        double explained = attempt.Solution.Optimality * move + attempt.Solution.Complementarity * problem.RowCount;
        return gain > Tolerance.Default * size + Allowance * explained;
    }

    /// <summary>Also gives the sum of the magnitudes of its parts.</summary>
    private static double Lagrangian(Problem problem, double[] x, double[] duals, out double size)
    {
        double value = problem.Objective(x);
        size = Math.Abs(value);
        foreach (Coupling coupling in problem.Couplings.Where(each => each.IsSet && duals.Length == problem.RowCount))
        {
            double[] rows = new double[coupling.Size];
            coupling.Map.Apply(x, rows);
            Vec.Multiply(rows, coupling.Rows(duals), rows);
            value += Vec.Sum(rows);
            size += Vec.SumAbs(rows);
        }

        return value;
    }
}
