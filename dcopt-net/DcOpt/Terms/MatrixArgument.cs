namespace DcOpt;

/// <summary>Checks for the bound terms whose argument must be a matrix.</summary>
internal static class MatrixArgument
{
    /// <summary>Checks that a term's argument is a matrix, and prepares its decomposition.</summary>
    public static LeadingSvd SvdFor(Term term)
    {
        Require.That(term.Shape.Rank == 2, $"{term.Name} needs a matrix, but its argument has shape {term.Shape}.");
        return new LeadingSvd(term.Shape.Extents[0], term.Shape.Extents[1]);
    }

    /// <summary>The order of a term's argument, which must be a square matrix.</summary>
    public static int OrderOf(Term term)
    {
        Require.That(
            term.Shape.Extents is [int rows, int columns] && rows == columns,
            $"{term.Name} needs a square matrix, but its argument has shape {term.Shape}.");
        return term.Shape.Extents[0];
    }
}
