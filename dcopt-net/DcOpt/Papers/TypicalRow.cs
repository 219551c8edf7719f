namespace DcOpt;

/// <summary>The scale of a penalty that all constraints share, where a paper leaves its value open.</summary>
internal static class TypicalRow
{
    /// <summary>The root mean square of the norms of the constraints' rows; 1 if there are none.</summary>
    public static double Norm(Problem problem, ReadOnlySpan<double> rowNorms)
    {
        double squares = 0;
        int count = 0;
        foreach (Coupling coupling in problem.Couplings)
        {
            if (!coupling.IsSet)
                continue;
            squares += Vec.Dot(coupling.Rows(rowNorms), coupling.Rows(rowNorms));
            count += coupling.Size;
        }

        return count == 0 ? 1 : Math.Sqrt(squares / count);
    }
}
